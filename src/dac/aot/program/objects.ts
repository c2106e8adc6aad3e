// The few managed objects that the engine reads itself, because the runtime keeps its own records in them.
import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import type { Memory } from '../../../minidump/memory.js';
import { objectLayoutOf } from '../../layout/object-layout.js';

const MOST_ELEMENTS = 1 << 24;

/** 0 for what is no readable object. */
export function methodTableOf(memory: Memory, object: Address): Address {
  const { alignment } = objectLayoutOf(memory);
  const marked = object % alignment === 0 && memory.has(object) ? ifReadable(() => memory.pointer(object)) : 0;
  return marked ? marked - (marked % alignment) : 0;
}

/** Where each element of a vector lies. Empty for null. */
export function elementSlots(memory: Memory, array: Address, elementSize: number = memory.pointerSize): Address[] {
  const layout = objectLayoutOf(memory);
  const length = array && memory.u32(array + layout.length);
  if (length > MOST_ELEMENTS || (length > 0 && !memory.has(array + length * elementSize)))
    throw new DataError(`the array at ${prefixedHex(array)} is damaged`);
  return Array.from({ length }, (_, index) => array + layout.arrayData + index * elementSize);
}

/** The objects in a vector of references, without the nulls. */
export function objectsIn(memory: Memory, array: Address): Address[] {
  return elementSlots(memory, array).flatMap((slot) => memory.pointer(slot) || []);
}

/** Whether the word at this offset is a reference, in an object that has references and is no array. */
export function isReferenceAt(memory: Memory, methodTable: Address, baseSize: number, offset: number): boolean {
  const { gcDesc } = objectLayoutOf(memory);
  const count = Math.min(memory.i32(methodTable + gcDesc.seriesCount), baseSize);
  for (let series = 0; series < count; series++) {
    const at = methodTable - series * gcDesc.seriesSize;
    const start = memory.pointer(at + gcDesc.firstOffset);
    if (offset >= start && offset < start + memory.i32(at + gcDesc.firstSize) + baseSize) return true;
  }
  return false;
}
