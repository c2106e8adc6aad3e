import { DataError } from '../../../common/errors.js';
import { prefixedHex } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import { ManagedArray } from '../../managed-array.js';
import { type Instance, type ManagedObject, referencedObject } from '../../managed-object.js';
import { ObjectLayout } from '../../object-layout.js';
import type { Slot } from '../value.js';

export interface Item {
  /** In a dictionary. */
  readonly key?: Slot;
  /** In an array. */
  readonly indexes?: readonly number[];
  readonly value: Slot;
}

export interface Collection {
  readonly count: number;
  /** In the order of `foreach`. */
  items(): Iterable<Item>;
  /** Where an item can be found without passing those before it. `position` is below `count`. */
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

/** The array in a collection's field, which must have room for `used` elements. Undefined for null. */
export function storageOf(owner: Instance, field: string, used = 0): ManagedArray | undefined {
  const object = owner.object(field);
  if ((object && !object.type.isArray) || used < 0 || used > (object?.length ?? 0)) throw inconsistent(owner);
  return object && new ManagedArray(object);
}

export function requiredStorageOf(owner: Instance, field: string, used = 0): ManagedArray {
  const array = storageOf(owner, field, used);
  if (!array) throw inconsistent(owner);
  return array;
}

export function inconsistent({ type, data }: Instance): DataError {
  return new DataError(
    `the fields of the ${type.name} at ${prefixedHex(data - ObjectLayout.fields)} do not agree: it is damaged, or was being changed`,
  );
}

/** Gives one field of the struct at each position of the array. */
export function columnOf(array: ManagedArray, name: string): (position: number) => Slot {
  const field = array.element?.field(name);
  if (!field) throw new DataError(`the elements of ${array.object.type.name} have no field ${name}`);
  const { type, record } = field;
  return (position) => ({ address: array.addressOf(position) + record.offset, elementType: record.elementType, type });
}

/** The objects that are linked through a field. */
export function* chainFrom(first: ManagedObject | undefined, link: string): Generator<ManagedObject> {
  if (!first) return;
  const offset = first.addressOf(link) - first.address;
  const { clr } = first;
  for (const address of followList(first.type.name, first.address, (node) => clr.memory.pointer(node + offset))) {
    const node = referencedObject(clr, address);
    if (node) yield node;
  }
}
