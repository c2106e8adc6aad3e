import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { HandleKind, HandleRecord } from '../../dac/access/roots.js';
import { objectAt } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import { field } from '../shapes/field.js';
import { defineShape } from '../shapes/shape.js';
import { reported } from './reported.js';

const ALWAYS_STRONG = new Set<HandleKind>(['Strong', 'Pinned', 'AsyncPinned', 'SizedRef']);

const WrapperHolder = defineShape({
  type: 'System.Runtime.InteropServices.ComWrappers+ManagedObjectWrapperHolder',
  since: 10,
  fields: { wrapper: field.pointer('_wrapper') },
});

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
  const wrapper = WrapperHolder.tryView(objectAt(clr, target))?.wrapper;
  return wrapper && clr.access.roots.wrapperRefCount(wrapper);
}
