import { type Extent, totalLength } from '../../common/extents.js';
import { type Address, alignUp } from '../../common/hex.js';
import type { Reporter } from '../../common/reporter.js';
import { WORD_64 } from '../../common/sizes.js';
import type { ByteSource } from '../../minidump/memory.js';

const BLOCK_BYTES = 1 << 18;
const FOUR_GIB = 2 ** 32;

/** Visits each aligned word of `places` whose value lies within `targets`. */
export function scanWords(
  memory: ByteSource,
  { places, targets, isDone }: { places: readonly Extent[]; targets: Extent; isDone?: () => boolean },
  reporter: Reporter,
  visit: (value: Address, place: Address) => void,
): void {
  const halves = new Uint32Array(BLOCK_BYTES / 4);
  const total = totalLength(places);
  let done = 0;
  for (const { start, end } of places) {
    for (let at = alignUp(start, WORD_64); at < end; at += BLOCK_BYTES) {
      const length = memory.read(at, new Uint8Array(halves.buffer, 0, Math.min(BLOCK_BYTES, end - at)));
      scanBlock(halves, Math.floor(length / WORD_64) * 2, at, targets, visit);
      reporter.progress('Looking for pointers', (done += length), total);
      if (isDone?.()) return;
    }
  }
}

function scanBlock(
  halves: Uint32Array,
  count: number,
  address: Address,
  { start, end }: Extent,
  visit: (value: Address, place: Address) => void,
): void {
  const lowestHigh = Math.floor(start / FOUR_GIB) | 0;
  const highSpan = (Math.floor(end / FOUR_GIB) - lowestHigh) >>> 0;
  for (let index = 0; index < count; index += 2) {
    if ((halves[index + 1] - lowestHigh) >>> 0 > highSpan) continue;
    const value = halves[index] + halves[index + 1] * FOUR_GIB;
    if (value >= start && value < end) visit(value, address + index * 4);
  }
}
