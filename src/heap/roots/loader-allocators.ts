import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import type { ManagedProcess } from '../managed-process.js';
import type { ManagedType } from '../types/managed-type.js';

const loaderAllocators = perOwner((clr: ManagedProcess) =>
  memoize((methodTable: Address): Address => {
    const handle = clr.access.roots.loaderAllocatorHandle(methodTable);
    return handle && clr.memory.pointer(handle);
  }),
);

/** The managed LoaderAllocator that an instance of a collectible type keeps alive; 0 for any other type. */
export function loaderAllocatorOf(clr: ManagedProcess, type: ManagedType): Address {
  return type.record.isCollectible ? loaderAllocators(clr)(type.methodTable) : 0;
}
