import { CommandError, UsageError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { type Generation, GENERATIONS } from '../../dac/access/gc.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { type HeapPart, segmentIsIn } from '../../heap/walk/heap-filter.js';
import { asAddress, asCount, type InputOf, oneOf, option, optional, type Parser } from '../framework/parameters.js';

export const asGeneration = oneOf<Generation>({
  ...Object.fromEntries(GENERATIONS.slice(0, -1).map((generation, number) => [number, generation])),
  ...Object.fromEntries(GENERATIONS.map((generation) => [generation, generation])),
  large: 'loh',
  pinned: 'poh',
  frozen: 'foh',
});

const asRangeEnd: Parser<(start: Address) => Address> = (word) => {
  const isLength = /^l/i.test(word);
  const value = asAddress(isLength ? word.slice(1) : word);
  return (start) => (isLength ? start + value : value);
};

/** How every command that works on part of the heap lets the user name it. */
export const HEAP_PART = {
  heap: option('N', asCount, 'Only this heap of the server GC'),
  segment: option('ADDRESS', asAddress, 'Only this segment or region, or the one that holds the address'),
  start: optional(asAddress, 'Only what starts at or after this address'),
  end: optional(asRangeEnd, 'Only what starts before this address; or L and a length in hex'),
};

export function heapPart(clr: ManagedProcess, { heap, segment, start, end }: InputOf<typeof HEAP_PART>): HeapPart {
  const heapCount = clr.heap.layout().heaps.length;
  if (heap !== undefined && heap >= heapCount)
    throw new CommandError(`there is no heap ${heap}: the heaps are 0 to ${heapCount - 1}.`);
  if (segment !== undefined && !clr.heap.segments().some((known) => segmentIsIn({ segment }, known))) {
    throw new CommandError(`there is no segment at ${prefixedHex(segment)}. "eeheap -gc" lists them.`);
  }
  const range = start === undefined ? undefined : { start, end: end?.(start) ?? Infinity };
  if (range && range.end < range.start) throw new UsageError('the end of the range lies before its start.');
  return { heap, segment, range };
}
