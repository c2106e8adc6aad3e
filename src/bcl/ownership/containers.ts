// What the library's collections look like on a path through the heap.
import { ifReadable } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import { delegateCalls, isDelegate } from '../delegates.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { ConcurrentTables, readConcurrentTables } from '../collections/concurrent.js';

const CONTAINER =
  /^(System\.(Collections|Threading\.Channels|Runtime\.Caching)\.|Microsoft\.Extensions\.Caching\.|System\.Runtime\.CompilerServices\.ConditionalWeakTable)/;
const LINK = /(Node|Entry|Segment)(`\d+)?$/;
const KEYED = /Dictionary|Hashtable|SortedList|WeakTable|Cach(e|ing)/;

/** Many collections that sos cannot list still keep their count under one of these names. */
const Counted = defineShape({
  type: ['System.Collections.ArrayList', 'System.Collections.Hashtable', 'System.Collections.ListDictionaryInternal'],
  isStructural: true,
  fields: { count: field.i32('_size', '_count', 'count') },
});

/** The count of such a table includes the entries that were removed. */
const WithFreeList = defineShape({
  type: 'System.Collections.Generic.Dictionary`2',
  isStructural: true,
  fields: { free: field.i32('_freeCount') },
});

/** The name leaves out the type arguments, which could match a pattern that is meant for the type itself. */
const definitionName = (type: ManagedType): string => type.runtimeName.split('[')[0];

/** A collection of the library, a class derived from one, or one of their inner objects. */
export const isContainer = perOwner(
  (type: ManagedType) => !type.isArray && type.hierarchy.some((base) => CONTAINER.test(definitionName(base))),
);

/** An inner object that holds some of a collection's items, and perhaps the next of its kind. */
export const isLink = perOwner((type: ManagedType) => isContainer(type) && LINK.test(definitionName(type)));

/** Whether an object of one type holds one of the other as a part of the same collection, and not as an item. */
export function isStorage(holder: ManagedType, held: ManagedType): boolean {
  if (holder.isArray) return isLink(held);
  if (isLink(holder)) return isLink(held) || (held.isArray && held.name.includes('+Slot'));
  return isContainer(holder) && (held.isArray || isContainer(held));
}

export function isKeyed(type: ManagedType): boolean {
  return isContainer(type) && type.hierarchy.some((base) => KEYED.test(definitionName(base)));
}

/** The base classes of the pools that keep buffers and objects for reuse, and the per-thread part of ArrayPool.Shared. */
const POOL =
  /^(System\.Buffers\.(\w*ArrayPool|MemoryPool)|Microsoft\.Extensions\.ObjectPool\.ObjectPool`|Microsoft\.IO\.RecyclableMemoryStreamManager$)/;

/** What a pool holds is free for reuse, and is as much as the busiest moment needed. */
export const isPool = perOwner((type: ManagedType) => type.hierarchy.some((base) => POOL.test(definitionName(base))));

/** The number of items, if the object keeps it. */
export function storedCount(object: ManagedObject): number | undefined {
  return ifReadable(() => {
    if (isDelegate(object)) return delegateCalls(object).length;
    if (!isContainer(object.type) || isLink(object.type)) return undefined;
    if (ConcurrentTables.describes(object.type)) return readConcurrentTables(object).count;
    const count = Counted.tryView(object)?.count;
    return count === undefined ? undefined : count - (WithFreeList.tryView(object)?.free ?? 0);
  });
}
