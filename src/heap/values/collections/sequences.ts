import { ManagedArray } from '../../managed-array.js';
import type { Instance, ManagedObject } from '../../managed-object.js';
import { type Collection, inconsistent, indexed, requiredStorageOf } from './collection.js';

export function readArray(object: ManagedObject): Collection {
  const array = new ManagedArray(object);
  const count = object.length;
  return {
    count,
    *items() {
      for (let at = 0; at < count; at++) yield { indexes: array.indexesOf(at), value: array.slotAt(at) };
    },
  };
}

export function readList(list: Instance): Collection {
  const count = list.i32('_size');
  const array = requiredStorageOf(list, '_items', count);
  return indexed(count, (position) => array.slotAt(position));
}

/** The top first. */
export function readStack(stack: Instance): Collection {
  const count = stack.i32('_size');
  const array = requiredStorageOf(stack, '_array', count);
  return indexed(count, (position) => array.slotAt(count - 1 - position));
}

/** A ring that starts at `_head`. */
export function readQueue(queue: Instance): Collection {
  const [count, head] = [queue.i32('_size'), queue.i32('_head')];
  if (head < 0) throw inconsistent(queue);
  const array = requiredStorageOf(queue, '_array', count);
  return indexed(count, (position) => array.slotAt((head + position) % array.object.length));
}
