import { DataError } from '../../common/errors.js';
import { prefixedHex } from '../../common/hex.js';
import { ManagedArray } from '../../heap/managed-array.js';
import { Instance, type ManagedObject, referencedObject } from '../../heap/managed-object.js';

/** The content of a byte[]; empty for null. */
export function bytesOf(array: ManagedObject | undefined): Buffer {
  return array?.length ? array.clr.memory.bytes(elementAt(array, 0), array.length) : Buffer.alloc(0);
}

export function integerAt(array: ManagedObject | undefined, index: number): number {
  return requiredArray(array).clr.memory.i32(elementAt(array, index));
}

export function objectAtIndex(array: ManagedObject | undefined, index: number): ManagedObject | undefined {
  const { clr } = requiredArray(array);
  return referencedObject(clr, clr.memory.pointer(elementAt(array, index)));
}

export function structAt(array: ManagedObject | undefined, index: number): Instance {
  const { elementMethodTable, object } = new ManagedArray(requiredArray(array));
  return new Instance(object.clr, object.clr.types.get(elementMethodTable), elementAt(array, index));
}

function elementAt(array: ManagedObject | undefined, index: number): number {
  const object = requiredArray(array);
  if (index < 0 || index >= object.length) {
    throw new DataError(`the array at ${prefixedHex(object.address)} has no element ${index}`);
  }
  return new ManagedArray(object).addressOf(index);
}

function requiredArray(array: ManagedObject | undefined): ManagedObject {
  if (!array) throw new DataError('the dynamic method is damaged: one of its arrays is null');
  return array;
}
