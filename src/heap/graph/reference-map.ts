import { DataError } from '../../common/errors.js';
import type { Memory } from '../../minidump/memory.js';
import { objectLayoutOf } from '../../dac/layout/object-layout.js';
import type { ManagedType } from '../types/managed-type.js';

/**
 * The offsets of an object's references, in rising order. For an array, they are those of the first element, and
 * repeat for each further one.
 */
export function referenceOffsets(memory: Memory, type: ManagedType): number[] {
  const { methodTable, containsPointers, baseSize, componentSize } = type.record;
  if (!containsPointers) return [];
  const { pointerSize, gcDesc } = objectLayoutOf(memory);
  const sizeWithOneElement = baseSize + componentSize;
  const offsets: number[] = [];
  const addRun = (start: number, bytes: number): void => {
    if (bytes <= 0 || start + bytes > sizeWithOneElement || offsets.length * pointerSize > sizeWithOneElement) {
      throw new DataError(`the reference map of ${type.name} is damaged`);
    }
    for (let offset = start; offset < start + bytes; offset += pointerSize) offsets.push(offset);
  };

  const count = memory.i32(methodTable + gcDesc.seriesCount);
  for (let series = 0; series < count; series++) {
    const at = methodTable - series * gcDesc.seriesSize;
    // The stored size is less the object's size, which lets one series cover an array of any length.
    addRun(memory.pointer(at + gcDesc.firstOffset), memory.i32(at + gcDesc.firstSize) + sizeWithOneElement);
  }
  // A negative count describes an array of structs. Each word then has a run of pointers and the bytes to skip after it.
  const halfWord = (at: number): number => (pointerSize === 4 ? memory.u16(at) : memory.u32(at));
  for (let item = 0, offset = memory.pointer(methodTable + gcDesc.firstOffset); item < -count; item++) {
    const at = methodTable + gcDesc.firstSize - item * pointerSize;
    const bytes = halfWord(at) * pointerSize;
    addRun(offset, bytes);
    offset += bytes + halfWord(at + pointerSize / 2);
  }
  return offsets.sort((a, b) => a - b);
}
