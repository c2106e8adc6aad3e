import { DataError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { followList } from '../../common/linked-list.js';
import { ManagedArray } from '../../heap/managed-array.js';
import { type Instance, type ManagedObject, referencedObject } from '../../heap/managed-object.js';
import type { Slot } from '../../heap/slot.js';

export interface Item {
  /** The item's key, if it is in a dictionary. */
  readonly key?: Slot;
  /** The item's indexes, if it is in an array. */
  readonly indexes?: readonly number[];
  readonly value: Slot;
}

export interface Collection {
  readonly count: number;
  /** In the order of `foreach`. */
  items(): Iterable<Item>;
  /** For a span or a memory of characters, gives the first `limit` characters. */
  readonly text?: (limit: number) => string;
  /** Present if an item can be found without passing the items before it. `position` is below `count`. */
  at?(position: number): Slot;
}

export function indexed(count: number, at: (position: number) => Slot): Collection {
  return {
    count,
    at,
    *items() {
      for (let position = 0; position < count; position++) yield { value: at(position) };
    },
  };
}

/** The array that holds a collection's items, which must have room for `used` of them. */
export function storageOf(owner: Instance, array: ManagedObject | undefined, used = 0): ManagedArray {
  if (!array?.type.isArray || used < 0 || used > array.length) throw inconsistent(owner);
  return new ManagedArray(array);
}

export function inconsistent({ clr, type, data }: Instance): DataError {
  return new DataError(
    `the fields of the ${type.name} at ${prefixedHex(data - clr.objectLayout.fields)} do not agree: it is damaged, or was being changed`,
  );
}

/** The objects of a linked list. `next` gives the address of the one that follows. */
export function* chainFrom(
  first: ManagedObject | undefined,
  next: (node: ManagedObject) => Address,
): Generator<ManagedObject> {
  if (!first) return;
  let node = first;
  for (const address of followList(first.type.name, first.address, () => next(node))) {
    node = address === first.address ? first : (referencedObject(first.clr, address) ?? first);
    yield node;
  }
}
