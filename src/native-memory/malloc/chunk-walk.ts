import { type Address, alignUp } from '../../common/hex.js';
import { SMALLEST_PAGE, WORD_64 } from '../../common/sizes.js';
import type { FoundArena } from './arenas.js';
import type { BlockTable } from './blocks.js';
import { Chunk, CHUNK_ALIGNMENT, CHUNK_OVERHEAD, ChunkFlag, FENCEPOST, SMALLEST_CHUNK } from './layout.js';
import type { WordReader } from './source.js';

const LARGEST_TRIM = 2 ** 32;

export interface ChunkWalk {
  /** The end of the range, or the chunk at which the walk had to stop. */
  readonly end: Address;
  readonly fault?: 'damaged' | 'missing';
  /** The chunks in bins, and the top chunk. */
  readonly freeBytes: number;
  readonly topBytes: number;
  readonly chunkCount: number;
  /** See `linkChecksum`. */
  readonly links: number;
}

/**
 * In sound bins, each chunk and bin is the target of one forward and one backward link. The checksums of all the
 * chunks and bins of an arena then cancel out, which proves the lists without following them.
 */
export function linkChecksum(chunk: Address, forward: Address, backward: Address): number {
  return chunk ^ forward ^ ((chunk ^ backward) << 13) ^ ((chunk ^ backward) >>> 19);
}

/**
 * Walks from a chunk to the top chunk or to the fenceposts that close its range, and no further than `limit`. A chunk
 * is in use if the next chunk says so, which holds for those in fast bins and thread caches too.
 */
export function walkChunks(
  reader: WordReader,
  arena: Omit<FoundArena, 'extents'>,
  first: Address,
  limit: Address,
  blocks?: BlockTable,
): ChunkWalk {
  const { top = NaN, isMain, state } = arena;
  // A thread may have been stopped between two writes to the headers. Only the arena's lock tells that none was.
  const mayBeChanging = state?.isLocked ?? true;
  const forbiddenFlags = (CHUNK_ALIGNMENT / 2) | ChunkFlag.mapped | (isMain ? ChunkFlag.otherArena : 0);
  const totals = { freeBytes: 0, chunkCount: 0, links: 0 };
  const ending = (end: Address, fault?: ChunkWalk['fault'], topBytes = 0): ChunkWalk => {
    return { ...totals, end, fault, topBytes, freeBytes: totals.freeBytes + topBytes };
  };

  let [previous, chunk] = [NaN, first];
  let header = reader.word(chunk + Chunk.size);
  for (;;) {
    if (Number.isNaN(header)) return ending(chunk, 'missing');
    const size = header - (header & ChunkFlag.all);
    const next = chunk + size;
    const isSound = (header & forbiddenFlags) === 0 && next <= limit;
    const mayBeTop =
      isSound && size >= SMALLEST_CHUNK && (isMain ? (next & (SMALLEST_PAGE - 1)) === 0 : next === limit);
    if (mayBeTop && (arena.top === undefined ? endsRange(reader, next, limit) : chunk === top))
      return ending(next, undefined, size);
    const isChangingTop = state
      ? state.isLocked && top < limit && (chunk === top || (chunk < top && next === limit))
      : chunk > first && !(isSound && size > 0) && isUnfinishedTop(reader, chunk, limit);
    if (isChangingTop) return ending(limit, undefined, limit - chunk);
    const splitEnd = header === 0 && mayBeChanging && blocks && endOfSplit(reader, previous, chunk, limit);
    if (splitEnd) {
      totals.freeBytes += splitEnd - chunk;
      chunk = splitEnd;
      header = reader.word(chunk + Chunk.size);
      continue;
    }
    if (!isSound || chunk === top) return ending(chunk, 'damaged');
    // What was left of a heap's top chunk becomes its fencepost, if it is too small to be freed.
    if (size < SMALLEST_CHUNK || (!isMain && next === limit - FENCEPOST && size === SMALLEST_CHUNK)) {
      const end = isMain ? alignUp(chunk + 2 * FENCEPOST, SMALLEST_PAGE) : limit;
      const isClosed = size > 0 && end - chunk <= 3 * FENCEPOST && end <= limit;
      return isClosed ? ending(end) : ending(chunk, 'damaged');
    }
    if (chunk < top && next > top) return ending(chunk, 'damaged');

    const forward = reader.word(chunk + Chunk.forward);
    const backward = reader.word(chunk + Chunk.backward);
    const footer = reader.word(next + Chunk.previousSize);
    header = reader.word(next + Chunk.size);
    const isFree = (header & ChunkFlag.previousInUse) === 0;
    // The footer tells a free chunk from one in use whose end has run over the next header.
    if (isFree && footer === size) {
      totals.freeBytes += size;
      totals.links ^= linkChecksum(chunk, forward, backward);
    } else {
      blocks?.add(chunk + Chunk.block, size - CHUNK_OVERHEAD, forward);
      if (isFree && !mayBeChanging) return ending(next, Number.isNaN(header) ? 'missing' : 'damaged');
    }
    totals.chunkCount++;
    previous = chunk;
    chunk = next;
  }
}

/** Where the top chunk is not known, it is the one after which no chunk follows. */
function endsRange(reader: WordReader, address: Address, limit: Address): boolean {
  const header = reader.word(address + Chunk.size);
  return address === limit || !(header >= FENCEPOST && header % CHUNK_ALIGNMENT <= 1 && address + header <= limit + 1);
}

/** A thread has split the top chunk and not yet written its header, or has lowered brk and not yet corrected its size. */
function isUnfinishedTop(reader: WordReader, chunk: Address, limit: Address): boolean {
  const header = reader.word(chunk + Chunk.size);
  if (header === 0) return isBlank(reader, chunk + Chunk.size, limit);
  const end = chunk + header - ChunkFlag.previousInUse;
  return end > limit && end - limit < LARGEST_TRIM && end % SMALLEST_PAGE === 0;
}

/** Where a free chunk ends that began at `start`, if a thread has split it and not yet written the header of the `rest`. */
function endOfSplit(reader: WordReader, start: Address, rest: Address, limit: Address): Address | undefined {
  for (let at = rest + SMALLEST_CHUNK; at < limit; at += CHUNK_ALIGNMENT) {
    const isFooter = reader.word(at + Chunk.previousSize) === at - start;
    if (isFooter && (reader.word(at + Chunk.size) & ChunkFlag.previousInUse) === 0) return at;
  }
  return undefined;
}

export function isBlank(reader: WordReader, start: Address, end: Address): boolean {
  let at = start;
  while (at < end && reader.word(at) === 0) at += WORD_64;
  return at >= end;
}
