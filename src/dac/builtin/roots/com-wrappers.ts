import { DataError } from '../../../common/errors.js';
import { type Address, alignDown } from '../../../common/hex.js';
import type { HandleRecord } from '../../access/roots.js';
import type { RuntimeFacets } from './runtime-facets.js';
import type { Structs } from '../../layout/structs.js';

const MOST_WRAPPERS = 1 << 16;
/** An interface pointer finds its wrapper at the start of its block. */
const DISPATCH_BLOCK = 16;
/** The low half of a wrapper's count is COM's, and the high half the reference tracker's. */
const Count = { comMask: 0x7fffffff, tracker: 4 };

export function referencesOf(structs: Structs, wrapper: Address): number {
  const count = wrapper + structs.offset('ManagedObjectWrapperLayout.RefCount');
  return (structs.memory.u32(count) & Count.comMask) + structs.memory.u32(count + Count.tracker);
}

/** Before .NET 10, the handle of a ComWrappers wrapper holds the object itself, whose sync block lists its wrappers. */
export function wrapperCounts({ structs, syncBlocks }: RuntimeFacets): (handle: HandleRecord) => number | undefined {
  const { memory } = structs;
  const blocks = new Map(syncBlocks.list().map(({ object, address }) => [object, address]));
  return ({ handle, object }) => {
    const block = blocks.get(object) ?? 0;
    const map = structs.follow(block, 'SyncBlock.InteropInfo', 'InteropSyncBlockInfo.ManagedObjectWrappers');
    const size = map && structs.u32(map, 'WrapperMap.TableSize');
    if (size > MOST_WRAPPERS) throw new DataError("an object's list of COM wrappers is damaged");
    for (let index = 0; index < size; index++) {
      const entry = structs.pointer(map, 'WrapperMap.Table') + index * structs.size('WrapperMap');
      const unknown = structs.pointer(entry, 'WrapperMap.Value');
      const wrapper = unknown && memory.pointer(alignDown(unknown, DISPATCH_BLOCK));
      if (wrapper === 0 || structs.pointer(wrapper, 'ManagedObjectWrapperLayout.Target') !== handle) continue;
      return referencesOf(structs, wrapper);
    }
    return undefined;
  };
}
