// Finds arenas without symbols. An empty bin points at itself, and an arena's last bin is always empty. The main arena
// lies among the data of libc, and every other one at the start of an aligned heap.
import { type Extent, lengthOf } from '../../common/extents.js';
import { type Address, alignUp } from '../../common/hex.js';
import { SMALLEST_PAGE, WORD_64 } from '../../common/sizes.js';
import {
  ArenaHead,
  BINS_OFFSETS,
  Chunk,
  CHUNK_ALIGNMENT,
  FromBins,
  HEAP_INFO_SIZES,
  HEAP_SPANS,
  HeapInfo,
  NONCONTIGUOUS_FLAG,
} from './layout.js';
import { type WordReader } from './source.js';

const FOUR_GIB = 2 ** 32;

/** What an arena's malloc_state says. */
export interface ArenaState {
  readonly address: Address;
  readonly end: Address;
  readonly bins: Address;
  readonly hasFastBins: boolean;
  readonly top: Address;
  readonly next: Address;
  /** What the arena has taken from the system. */
  readonly systemBytes: number;
  /** A thread was changing the arena when the dump was taken. */
  readonly isLocked: boolean;
  readonly isContiguous: boolean;
}

/** Memory that an arena has divided into chunks. */
export interface ArenaExtent extends Extent {
  readonly firstChunk: Address;
  /** The end of the addresses that are set aside for it to grow into. */
  readonly reservedEnd: Address;
}

export interface FoundArena {
  readonly isMain: boolean;
  /** A default heap dump lacks the data of libc, and so the state of the main arena. */
  readonly state?: ArenaState;
  /** The top chunk, if it is known. */
  readonly top?: Address;
  readonly extents: readonly ArenaExtent[];
}

export function findMainState(reader: WordReader, data: Extent, threadCount: number): ArenaState | undefined {
  for (let at = data.start; at < data.end; at += WORD_64) {
    if (!isEmptyBin(reader, at) || isEmptyBin(reader, at + 2 * WORD_64)) continue;
    for (const binsOffset of BINS_OFFSETS) {
      const state = readState(reader, at - FromBins.lastBin - binsOffset, binsOffset, threadCount);
      // The ring of arenas leads back here or into a heap, and either tells where the structure begins.
      const nextOffset = state.next % SMALLEST_PAGE;
      const leadsToHeap =
        HEAP_INFO_SIZES.includes(nextOffset) && isEmptyBin(reader, state.next + binsOffset + FromBins.lastBin);
      if (state.next === state.address || leadsToHeap) return state;
    }
  }
  return undefined;
}

/** The arenas other than the main one, by address. `strayHeaps` are those whose arena is damaged or of an unknown layout. */
export function findOtherArenas(
  reader: WordReader,
  places: readonly Extent[],
  threadCount: number,
): { arenas: FoundArena[]; strayHeaps: Extent[] } {
  const step = Math.min(...HEAP_SPANS);
  const heapsByArena = new Map<Address, Extent[]>();
  for (const place of places) {
    for (let start = alignUp(place.start, step); start < place.end; start += step) {
      const [arena, size] = [reader.word(start + HeapInfo.arena), reader.word(start + HeapInfo.size)];
      const isHeap = HEAP_INFO_SIZES.includes(arena % step) && arena > step && size > 0 && size % SMALLEST_PAGE === 0;
      if (!isHeap || !HEAP_SPANS.some((span) => start % span === 0 && size <= span)) continue;
      if (!heapsByArena.has(arena)) heapsByArena.set(arena, []);
      heapsByArena.get(arena)?.push({ start, end: start + size });
    }
  }
  const all = [...heapsByArena.values()].flat();
  const span = HEAP_SPANS.find((it) => all.every((heap) => heap.start % it === 0 && lengthOf(heap) <= it)) ?? 0;

  const found = { arenas: new Array<FoundArena>(), strayHeaps: new Array<Extent>() };
  for (const [address, heaps] of [...heapsByArena].sort(([a], [b]) => a - b)) {
    const binsOffset = BINS_OFFSETS.find((offset) => isEmptyBin(reader, address + offset + FromBins.lastBin));
    const headerSize = address % step;
    if (binsOffset === undefined) {
      if (heaps.some(({ start }) => start + headerSize === address)) found.strayHeaps.push(...heaps);
      continue;
    }
    const state = readState(reader, address, binsOffset, threadCount);
    const extents = heaps.map(({ start, end }) => ({
      start,
      end,
      firstChunk: start + headerSize === address ? alignUp(state.end, CHUNK_ALIGNMENT) : start + headerSize,
      reservedEnd: Math.max(end, start + span),
    }));
    found.arenas.push({ isMain: false, state, top: state.top, extents });
  }
  return found;
}

function isEmptyBin(reader: WordReader, bin: Address): boolean {
  return reader.word(bin) === bin - Chunk.forward && reader.word(bin + WORD_64) === bin - Chunk.forward;
}

function readState(reader: WordReader, address: Address, binsOffset: number, threadCount: number): ArenaState {
  const bins = address + binsOffset;
  const head = reader.word(address + ArenaHead.mutex);
  // Since 2.23, attached_threads stands where system_mem stood, and an arena in use has at least a page.
  const afterNextFree = reader.word(bins + FromBins.afterNextFree);
  const countsThreads = afterNextFree < SMALLEST_PAGE || afterNextFree <= threadCount;
  const systemBytesField = bins + FromBins.afterNextFree + (countsThreads ? WORD_64 : 0);
  return {
    address,
    end: systemBytesField + 2 * WORD_64,
    bins,
    hasFastBins: binsOffset + FromBins.fastBins > 0,
    top: reader.word(bins + FromBins.top),
    next: reader.word(bins + FromBins.next),
    systemBytes: reader.word(systemBytesField),
    isLocked: head % FOUR_GIB !== 0,
    isContiguous: (Math.floor(head / FOUR_GIB) & NONCONTIGUOUS_FLAG) === 0,
  };
}
