import { ManagedArray } from '../../heap/managed-array.js';
import type { Instance, ManagedObject } from '../../heap/managed-object.js';
import { field } from '../../heap/shapes/field.js';
import { List } from '../../heap/shapes/list.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { type Collection, inconsistent, indexed, storageOf } from './collection.js';

export const Stack = defineShape({
  type: 'System.Collections.Generic.Stack`1',
  assembly: 'System.Collections',
  fields: { items: field.object('_array'), count: field.i32('_size') },
});

export const Queue = defineShape({
  type: 'System.Collections.Generic.Queue`1',
  assembly: 'System.Collections',
  fields: { ring: field.object('_array'), head: field.i32('_head'), count: field.i32('_size') },
});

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
  const { items, count } = List.view(list);
  const array = storageOf(list, items, count);
  return indexed(count, (position) => array.slotAt(position));
}

/** Gives the top of the stack first. */
export function readStack(stack: Instance): Collection {
  const { items, count } = Stack.view(stack);
  const array = storageOf(stack, items, count);
  return indexed(count, (position) => array.slotAt(count - 1 - position));
}

export function readQueue(queue: Instance): Collection {
  const { ring, head, count } = Queue.view(queue);
  if (head < 0) throw inconsistent(queue);
  const array = storageOf(queue, ring, count);
  return indexed(count, (position) => array.slotAt((head + position) % array.object.length));
}
