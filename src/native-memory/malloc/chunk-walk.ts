import { type Address, alignUp } from '../../common/hex.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { FoundArena } from './arenas.js';
import type { BlockTable } from './blocks.js';
import { Chunk, CHUNK_ALIGNMENT, CHUNK_OVERHEAD, ChunkFlag, FENCEPOST, SMALLEST_CHUNK } from './layout.js';
import type { WordReader } from './source.js';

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
export function linkChecksum(reader: WordReader, chunk: Address): number {
  const forward = chunk ^ reader.word(chunk + Chunk.forward);
  const backward = chunk ^ reader.word(chunk + Chunk.backward);
  return forward ^ (backward << 13) ^ (backward >>> 19);
}

/**
 * Walks from a chunk to the top chunk or to the fenceposts that close its range, and no further than `limit`. A chunk
 * is in use if the next chunk says so, which holds for those in fast bins and thread caches too.
 */
export function walkChunks(
  reader: WordReader,
  arena: Pick<FoundArena, 'isMain' | 'top'>,
  first: Address,
  limit: Address,
  blocks?: BlockTable,
): ChunkWalk {
  const { top = NaN, isMain } = arena;
  const forbiddenFlags = (CHUNK_ALIGNMENT / 2) | ChunkFlag.mapped | (isMain ? ChunkFlag.otherArena : 0);
  let [freeBytes, chunkCount, links] = [0, 0, 0];
  const ending = (end: Address, fault?: ChunkWalk['fault'], topBytes = 0): ChunkWalk => ({
    end,
    fault,
    freeBytes: freeBytes + topBytes,
    topBytes,
    chunkCount,
    links,
  });

  let chunk = first;
  let header = reader.word(chunk + Chunk.size);
  for (;;) {
    if (Number.isNaN(header)) return ending(chunk, 'missing');
    const size = header - (header & ChunkFlag.all);
    const next = chunk + size;
    if ((header & forbiddenFlags) !== 0 || next > limit) return ending(chunk, 'damaged');
    if (chunk === top || (arena.top === undefined && size >= SMALLEST_CHUNK && endsRange(reader, next, limit))) {
      const isSound = size >= SMALLEST_CHUNK && (isMain ? next % SMALLEST_PAGE === 0 : next === limit);
      return isSound ? ending(next, undefined, size) : ending(chunk, 'damaged');
    }
    // What was left of a heap's top chunk becomes its fencepost, if it is too small to be freed.
    if (size < SMALLEST_CHUNK || (!isMain && next === limit - FENCEPOST && size === SMALLEST_CHUNK)) {
      const end = isMain ? alignUp(chunk + 2 * FENCEPOST, SMALLEST_PAGE) : limit;
      const isClosed = size > 0 && end - chunk <= 3 * FENCEPOST && end <= limit;
      return isClosed ? ending(end) : ending(chunk, 'damaged');
    }
    if (chunk < top && next > top) return ending(chunk, 'damaged');

    const checksum = linkChecksum(reader, chunk);
    const footer = reader.word(next + Chunk.previousSize);
    header = reader.word(next + Chunk.size);
    // The footer tells a free chunk from one in use whose end has run over the next header.
    if ((header & ChunkFlag.previousInUse) === 0 && footer === size) {
      freeBytes += size;
      links ^= checksum;
    } else {
      blocks?.add(chunk + Chunk.block, size - CHUNK_OVERHEAD);
      if ((header & ChunkFlag.previousInUse) === 0) return ending(next, Number.isNaN(header) ? 'missing' : 'damaged');
    }
    chunkCount++;
    chunk = next;
  }
}

/** Where the top chunk is not known, it is the one that ends at a page after which no chunk follows. */
function endsRange(reader: WordReader, address: Address, limit: Address): boolean {
  if (address % SMALLEST_PAGE !== 0) return false;
  const header = reader.word(address + Chunk.size);
  return address === limit || !(header >= FENCEPOST && header % CHUNK_ALIGNMENT <= 1 && address + header <= limit + 1);
}
