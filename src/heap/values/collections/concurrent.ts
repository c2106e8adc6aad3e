import { type Instance, type ManagedObject, referencedObject } from '../../managed-object.js';
import { fieldSlot, type Slot } from '../value.js';
import { chainFrom, type Collection, columnOf, inconsistent, requiredStorageOf } from './collection.js';

export function readConcurrentDictionary(dictionary: Instance): Collection {
  const { clr } = dictionary;
  const tables = dictionary.object('_tables');
  if (!tables) throw inconsistent(dictionary);
  const buckets = requiredStorageOf(tables, '_buckets');
  const counts = requiredStorageOf(tables, '_countPerLock');
  let count = 0;
  for (let lock = 0; lock < counts.object.length; lock++) count += clr.memory.i32(counts.addressOf(lock));
  return {
    count,
    *items() {
      for (let bucket = 0, { length } = buckets.object; bucket < length; bucket++) {
        // A bucket is a reference or, from .NET 8, a struct that holds nothing else.
        const first = referencedObject(clr, clr.memory.pointer(buckets.addressOf(bucket)));
        for (const node of chainFrom(first, '_next'))
          yield { key: slotOf(node, '_key'), value: slotOf(node, '_value') };
      }
    },
  };
}

export function readConcurrentQueue(queue: Instance): Collection {
  const segments = Array.from(chainFrom(queue.object('_head'), '_nextSegment'), readSegment);
  return {
    count: segments.reduce((sum, { count }) => sum + count, 0),
    *items() {
      for (const segment of segments) yield* segment.items();
    },
  };
}

/** A ring whose head and tail only grow, and overflow. */
function readSegment(segment: ManagedObject): Collection {
  const slots = requiredStorageOf(segment, '_slots');
  const { length } = slots.object;
  const ends = segment.struct('_headAndTail');
  const head = ends.i32('Head');
  const distance = (ends.i32('Tail') - head) | 0;
  // A segment is closed to new items by moving its tail on by twice its length.
  const count = distance > length ? distance - 2 * length : distance;
  if (count < 0 || count > length) throw inconsistent(segment);
  return {
    count,
    *items() {
      const [item, sequence] = [columnOf(slots, 'Item'), columnOf(slots, 'SequenceNumber')];
      for (let number = head; number < head + count; number++) {
        const position = number & (length - 1);
        // Otherwise a thread has claimed the slot, and has yet to fill it.
        const isFilled = segment.clr.memory.i32(sequence(position).address) === ((number + 1) | 0);
        if (isFilled) yield { value: item(position) };
      }
    },
  };
}

function slotOf(instance: Instance, name: string): Slot {
  return fieldSlot(instance.field(name), instance.addressOf(name));
}
