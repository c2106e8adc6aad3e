import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { HandleKind, HandleRecord } from '../../dac/access/roots.js';
import { objectAt } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import { reported } from './reported.js';

const ALWAYS_STRONG = new Set<HandleKind>(['Strong', 'Pinned', 'AsyncPinned', 'SizedRef']);

const WRAPPER_HOLDER = 'System.Runtime.InteropServices.ComWrappers+ManagedObjectWrapperHolder';

/** Every handle that points at an object. */
export const handlesOf = perOwner((clr: ManagedProcess): readonly HandleRecord[] =>
  reported(clr, 'handles', clr.access.roots.handles()).map((handle) =>
    handle.kind === 'RefCounted' && handle.refCount === undefined
      ? { ...handle, refCount: ifReadable(() => wrapperRefCount(clr, handle.object)) }
      : handle,
  ),
);

/** A count that cannot be read is taken to be above 0, so that a live object is never called dead. */
export function isStrong({ kind, refCount }: HandleRecord): boolean {
  return ALWAYS_STRONG.has(kind) || (kind === 'RefCounted' && refCount !== 0);
}

function wrapperRefCount(clr: ManagedProcess, target: Address): number | undefined {
  const holder = objectAt(clr, target);
  if (!holder?.type.isCoreType(WRAPPER_HOLDER)) return undefined;
  const wrapper = holder.pointer('_wrapper');
  return wrapper === 0 ? 0 : clr.access.roots.wrapperRefCount(wrapper);
}
