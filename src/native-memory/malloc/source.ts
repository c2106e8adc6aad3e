import { byStart, type Extent, extentAt } from '../../common/extents.js';
import { type Address, alignDown } from '../../common/hex.js';
import { WORD_64 } from '../../common/sizes.js';
import type { Dump } from '../../minidump/dump.js';
import type { ByteSource } from '../../minidump/memory.js';

const SMALLEST_WINDOW = 1 << 9;
/** To read over a gap of this size costs less than another system call. */
const NEARBY = 1 << 11;
const LARGEST_WINDOW = 1 << 18;
const FOUR_GIB = 2 ** 32;
/** A function on x64 may use this much below the stack pointer. */
const RED_ZONE = 128;

/**
 * Reads aligned words through a window that grows while the reads stay close together. A walk over small chunks thus
 * takes few system calls, and a walk over large chunks does not read their content.
 */
export class WordReader {
  private readonly words = new Uint32Array(LARGEST_WINDOW / 4);
  private start = 0;
  private length = 0;
  private wanted = SMALLEST_WINDOW;

  constructor(private readonly memory: ByteSource) {}

  /** NaN where the dump lacks the word, so that every comparison with it fails. */
  word(address: Address): number {
    const index = this.indexOf(address);
    return index < 0 ? NaN : this.words[index] + this.words[index + 1] * FOUR_GIB;
  }

  u32(address: Address): number {
    const index = this.indexOf(alignDown(address, WORD_64));
    return index < 0 ? NaN : this.words[index + (address % WORD_64) / 4];
  }

  private indexOf(address: Address): number {
    const offset = address - this.start;
    if (offset >= 0 && offset + 8 <= this.length) return offset >> 2;
    if (!Number.isSafeInteger(address) || address % 8 !== 0) return -1;
    const isClose = offset >= 0 && offset < this.length + NEARBY && this.length > 0;
    this.wanted = isClose ? Math.min(2 * this.wanted, LARGEST_WINDOW) : SMALLEST_WINDOW;
    this.start = address;
    this.length = this.memory.read(address, new Uint8Array(this.words.buffer, 0, this.wanted));
    return this.length >= 8 ? 0 : -1;
  }
}

/** The parts of the sorted, disjoint `extents` that none of `holes` covers. The holes may overlap. */
export function without(extents: readonly Extent[], holes: readonly Extent[]): Extent[] {
  const sorted = holes.toSorted(byStart);
  const parts: Extent[] = [];
  let next = 0;
  let covered = 0;
  for (const { start, end } of extents) {
    for (; next < sorted.length && sorted[next].start < end; next++) {
      const from = Math.max(start, covered);
      if (from < sorted[next].start) parts.push({ start: from, end: sorted[next].start });
      covered = Math.max(covered, sorted[next].end);
    }
    if (Math.max(start, covered) < end) parts.push({ start: Math.max(start, covered), end });
  }
  return parts;
}

/** The same addresses as sorted extents that neither overlap nor touch. */
export function joined(extents: readonly Extent[]): Extent[] {
  const parts: { start: Address; end: Address }[] = [];
  for (const { start, end } of extents.toSorted(byStart)) {
    const last = parts.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else parts.push({ start, end });
  }
  return parts;
}

/** What lies below each thread's frames, down to the guard page at which its range begins. */
export function unusedStacks({ threads, ranges }: Dump): Extent[] {
  return threads.flatMap(({ stackPointer }) => {
    const range = extentAt(ranges, stackPointer);
    const end = alignDown(stackPointer - RED_ZONE, WORD_64);
    return range && range.start < end ? [{ start: range.start, end }] : [];
  });
}

export function fileMappings({ modules }: Dump): Extent[] {
  return modules.flatMap(({ mappings }) => mappings);
}
