import { type Instance, type ManagedObject, referencedObject } from '../../heap/managed-object.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { chainFrom, type Collection, inconsistent, storageOf } from './collection.js';

const assembly = 'System.Collections.Concurrent';

export const ConcurrentDictionary = defineShape({
  type: 'System.Collections.Concurrent.ConcurrentDictionary`2',
  assembly,
  fields: { tables: field.object('_tables') },
});

export const ConcurrentTables = defineShape({
  type: 'System.Collections.Concurrent.ConcurrentDictionary`2+Tables',
  assembly,
  fields: { buckets: field.object('_buckets'), countPerLock: field.object('_countPerLock') },
});

const Node = defineShape({
  type: 'System.Collections.Concurrent.ConcurrentDictionary`2+Node',
  assembly,
  fields: { key: field.slot('_key'), value: field.slot('_value'), next: field.pointer('_next') },
});

export const ConcurrentQueue = defineShape({
  type: 'System.Collections.Concurrent.ConcurrentQueue`1',
  fields: { head: field.object('_head') },
});

const HeadAndTail = defineShape({
  type: 'System.Collections.Concurrent.PaddedHeadAndTail',
  fields: { head: field.i32('Head'), tail: field.i32('Tail') },
});

const Segment = defineShape({
  type: 'System.Collections.Concurrent.ConcurrentQueueSegment`1',
  fields: {
    slots: field.object('_slots'),
    ends: field.struct('_headAndTail').as(HeadAndTail),
    next: field.pointer('_nextSegment'),
  },
});

const SegmentSlot = defineShape({
  type: 'System.Collections.Concurrent.ConcurrentQueueSegment`1+Slot',
  fields: { item: field.slot('Item'), sequenceNumber: field.i32('SequenceNumber') },
});

export function readConcurrentDictionary(dictionary: Instance): Collection {
  const { tables } = ConcurrentDictionary.view(dictionary);
  if (!tables) throw inconsistent(dictionary);
  return readConcurrentTables(tables);
}

/** The inner object that holds all of a ConcurrentDictionary's entries. */
export function readConcurrentTables(tables: ManagedObject): Collection {
  const { clr } = tables;
  const view = ConcurrentTables.view(tables);
  const [buckets, counts] = [storageOf(tables, view.buckets), storageOf(tables, view.countPerLock)];
  let count = 0;
  for (let lock = 0; lock < counts.object.length; lock++) count += clr.memory.i32(counts.addressOf(lock));
  return {
    count,
    *items() {
      for (let bucket = 0, { length } = buckets.object; bucket < length; bucket++) {
        // A bucket is a reference or, from .NET 8, a struct that holds nothing else.
        const first = referencedObject(clr, clr.memory.pointer(buckets.addressOf(bucket)));
        for (const node of chainFrom(first, (each) => Node.view(each).next)) {
          const { key, value } = Node.view(node);
          yield { key, value };
        }
      }
    },
  };
}

export function readConcurrentQueue(queue: Instance): Collection {
  const chain = chainFrom(ConcurrentQueue.view(queue).head, (segment) => Segment.view(segment).next);
  const segments = Array.from(chain, readSegment);
  return {
    count: segments.reduce((sum, { count }) => sum + count, 0),
    *items() {
      for (const segment of segments) yield* segment.items();
    },
  };
}

/** A segment is a ring buffer whose head and tail only ever grow, and may overflow. */
function readSegment(segment: ManagedObject): Collection {
  const view = Segment.view(segment);
  const slots = storageOf(segment, view.slots);
  const { length } = slots.object;
  const { head, tail } = view.ends;
  const distance = (tail - head) | 0;
  // A segment is closed to new items by moving its tail on by twice its length.
  const count = distance > length ? distance - 2 * length : distance;
  if (count < 0 || count > length) throw inconsistent(segment);
  return {
    count,
    *items() {
      for (let number = head; number < head + count; number++) {
        const slot = SegmentSlot.view(slots.structAt(number & (length - 1)));
        // Otherwise a thread has claimed the slot, and has yet to fill it.
        if (slot.sequenceNumber === ((number + 1) | 0)) yield { value: slot.item };
      }
    },
  };
}
