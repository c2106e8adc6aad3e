import { DataError } from '../../common/errors.js';
import { WORD_64 } from '../../common/sizes.js';
import type { Memory } from '../../minidump/memory.js';
import { GcDesc, GcDescItem } from '../../dac/layout/object-layout.js';
import type { ManagedType } from '../types/managed-type.js';

/**
 * The offsets of an object's references, in rising order. For an array, they are those of the first element, and
 * repeat for each further one.
 */
export function referenceOffsets(memory: Memory, type: ManagedType): number[] {
  const { methodTable, containsPointers, baseSize, componentSize } = type.record;
  if (!containsPointers) return [];
  const sizeWithOneElement = baseSize + componentSize;
  const offsets: number[] = [];
  const addRun = (start: number, bytes: number): void => {
    if (bytes <= 0 || start + bytes > sizeWithOneElement || offsets.length * WORD_64 > sizeWithOneElement) {
      throw new DataError(`the reference map of ${type.name} is damaged`);
    }
    for (let offset = start; offset < start + bytes; offset += WORD_64) offsets.push(offset);
  };

  const count = memory.i32(methodTable + GcDesc.seriesCount);
  for (let series = 0; series < count; series++) {
    const at = methodTable - series * GcDesc.seriesSize;
    // The stored size is less the object's size, which lets one series cover an array of any length.
    addRun(memory.pointer(at + GcDesc.firstOffset), memory.i32(at + GcDesc.firstSize) + sizeWithOneElement);
  }
  // A negative count describes an array of structs, as runs of pointers and the bytes to skip after each.
  for (let item = 0, offset = memory.pointer(methodTable + GcDesc.firstOffset); item < -count; item++) {
    const at = methodTable + GcDesc.firstSize - item * GcDescItem.size;
    const bytes = memory.u32(at + GcDescItem.pointers) * WORD_64;
    addRun(offset, bytes);
    offset += bytes + memory.u32(at + GcDescItem.skip);
  }
  return offsets.sort((a, b) => a - b);
}
