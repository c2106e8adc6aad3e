// The GC tells no debugger its hard limit. With one, though, it reserves five times as much for its regions, and keeps
// the two numbers side by side twice, with only unused settings between them: among its variables, and among its settings.
import { alignUp } from '../common/hex.js';
import type { Target } from './target.js';

const RESERVED_PER_BYTE = 5;
const PAGE_SIZE = 4096;
const FARTHEST_WORDS = 10;
const COPIES = 2;
const SMALLEST_LIMIT = 1 << 20;
const LARGEST_LIMIT = 2 ** 44;
/** Variables that start as zero lie after the part of the module that an ELF core lists. */
const UNLISTED_DATA = 1 << 19;
const LARGEST_MODULE = 1 << 26;

/** In bytes. Undefined without a limit, with the GC that has segments, and where the dump lacks the runtime's data. */
export function findHardLimit({ dump, runtimeModule: { base, size } }: Target, heapBytes: number): number | undefined {
  const bytes = Buffer.alloc(alignUp(Math.min(size, LARGEST_MODULE) + UNLISTED_DATA, PAGE_SIZE));
  for (const { start, end } of dump.ranges) {
    const [from, to] = [Math.max(start, base), Math.min(end, base + bytes.length)];
    if (from < to) dump.memory.read(from, bytes.subarray(from - base, to - base));
  }
  const halves = new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
  const word = (index: number): number => halves[2 * index] + halves[2 * index + 1] * 2 ** 32;
  const neighbour = (index: number, step: number): number => {
    let distance = 1;
    while (distance < FARTHEST_WORDS && word(index + distance * step) === 0) distance++;
    return word(index + distance * step);
  };
  const copies = new Map<number, number>();
  for (let index = FARTHEST_WORDS; index < halves.length / 2 - FARTHEST_WORDS; index++) {
    const limit = word(index);
    if (limit < Math.max(SMALLEST_LIMIT, heapBytes) || limit > LARGEST_LIMIT) continue;
    const reserved = alignUp(limit * RESERVED_PER_BYTE, PAGE_SIZE);
    if (neighbour(index, 1) === reserved || neighbour(index, -1) === reserved) copies.set(limit, (copies.get(limit) ?? 0) + 1);
  }
  const limits = [...copies].filter(([, count]) => count >= COPIES);
  return limits.length === 1 ? limits[0][0] : undefined;
}
