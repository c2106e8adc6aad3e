import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { SlotRange } from '../../dac/access/roots.js';
import type { Memory } from '../../minidump/memory.js';

export function slotCount(memory: Memory, { start, end }: SlotRange): number {
  const count = (end - start) / memory.pointerSize;
  if (count < 0 || !Number.isInteger(count)) throw new DataError('the finalizer queue is damaged');
  return count;
}

/** The objects in one section of a finalizer queue. */
export function* queuedObjects(memory: Memory, range: SlotRange): Generator<{ slot: Address; object: Address }> {
  for (let index = 0, count = slotCount(memory, range); index < count; index++) {
    const slot = range.start + index * memory.pointerSize;
    const object = memory.pointer(slot);
    if (object !== 0) yield { slot, object };
  }
}
