// The GC tells no debugger its hard limit. With one, though, it reserves five times as much for its regions. Its
// variables have the two sizes side by side, and elsewhere the two ends of what it reserved.
import { extentAt } from '../../common/extents.js';
import { type Address, alignUp } from '../../common/hex.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { Target } from '../target/target.js';

const RESERVED_PER_BYTE = 5;
/** Between the two sizes lie the limits of single heaps, which are 0 where there is one for all. */
const FARTHEST_WORDS = 10;
/** Each end is rounded to a region. */
const LARGEST_ROUNDING = 8 << 20;
const SMALLEST_LIMIT = 4 << 20;
/** Variables that start as zero lie after the part of the module that an ELF core lists. */
const UNLISTED_DATA = 1 << 19;
const LARGEST_MODULE = 1 << 26;

/**
 * In bytes; `inHeap` is the address of any object that is not frozen. Undefined without a limit, with the GC that has
 * segments, and where the dump lacks the runtime's variables.
 */
export function findHardLimit(target: Target, inHeap: Address): number | undefined {
  const words = runtimeWords(target);
  if (target.dump.os === 'windows') return limitOnWindows(target, words, inHeap);
  const spans: number[] = [];
  const limits = new Set<number>();
  for (let index = FARTHEST_WORDS; index < words.length - FARTHEST_WORDS; index++) {
    const word = words[index];
    if (word < SMALLEST_LIMIT) continue;
    if (word <= inHeap && inHeap < words[index + 1]) spans.push(words[index + 1] - word);
    const reserved = alignUp(word * RESERVED_PER_BYTE, SMALLEST_PAGE);
    if (neighbour(words, index, 1) === reserved || neighbour(words, index, -1) === reserved) limits.add(word);
  }
  const confirmed = [...limits].filter((limit) =>
    spans.some((span) => Math.abs(limit * RESERVED_PER_BYTE - span) <= LARGEST_ROUNDING),
  );
  return confirmed.length === 1 ? confirmed[0] : undefined;
}

/** The linker for Windows scatters the variables, but there the dump tells the size of what the GC reserved. */
function limitOnWindows({ dump: { regions = [] } }: Target, words: Float64Array, inHeap: Address): number | undefined {
  const base = extentAt(regions, inHeap)?.allocationBase;
  const last = base === undefined ? undefined : regions.findLast(({ allocationBase }) => allocationBase === base);
  if (base === undefined || !last) return undefined;
  const reserved = last.end - base;
  const sizes = new Set(
    words.filter((word) => Math.abs(word - reserved) <= LARGEST_ROUNDING && word % SMALLEST_PAGE === 0),
  );
  const isLimit = (word: number): boolean =>
    word >= SMALLEST_LIMIT && sizes.has(alignUp(word * RESERVED_PER_BYTE, SMALLEST_PAGE));
  const limits = new Set(words.filter(isLimit));
  return limits.size === 1 ? [...limits][0] : undefined;
}

/** The nearest word on one side that is not 0. */
function neighbour(words: Float64Array, index: number, step: 1 | -1): number {
  let distance = 1;
  while (distance < FARTHEST_WORDS && words[index + distance * step] === 0) distance++;
  return words[index + distance * step];
}

/** What the dump itself holds of the runtime's module, with 0 for the rest. */
function runtimeWords({ dump, runtimeModule: { base, size } }: Target): Float64Array {
  const bytes = Buffer.alloc(alignUp(Math.min(size, LARGEST_MODULE) + UNLISTED_DATA, SMALLEST_PAGE));
  for (const { start, end } of dump.ranges) {
    const [from, to] = [Math.max(start, base), Math.min(end, base + bytes.length)];
    if (from < to) dump.memory.read(from, bytes.subarray(from - base, to - base));
  }
  const halves = new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
  const words = new Float64Array(halves.length / 2);
  for (let index = 0; index < words.length; index++) words[index] = halves[2 * index] + halves[2 * index + 1] * 2 ** 32;
  return words;
}
