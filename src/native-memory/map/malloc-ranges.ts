import { type Address, prefixedHex } from '../../common/hex.js';
import { LARGE_FREE_BLOCK } from '../../heap/walk/heap-runs.js';
import type { BlockTable } from '../malloc/blocks.js';
import { Chunk, CHUNK_OVERHEAD } from '../malloc/layout.js';
import type { MallocHeap, MallocRange } from '../malloc/malloc-heap.js';
import type { TaggedRange } from './ranges.js';

export function* mallocRanges({ arenas, mappedChunks, blocks }: MallocHeap): Generator<TaggedRange> {
  for (const { start, end } of mappedChunks) yield { start, end, kind: 'malloc-used', detail: 'mapped chunks' };
  for (const { address, isMain, ranges } of arenas) {
    const detail = isMain || address === undefined ? 'main arena' : `arena ${prefixedHex(address)}`;
    for (const range of ranges) {
      const { end, reservedEnd, unreadBytes } = range;
      yield* walkedRanges(range, blocks, detail);
      yield { start: end - unreadBytes, end, kind: 'unknown', detail: `part of malloc's ${detail} that was not read` };
      yield { start: end, end: reservedEnd, kind: 'malloc-free', detail };
    }
  }
}

/** The gaps between blocks are free, except for the chunks in thread caches, which malloc counts as used. */
function walkedRanges(range: MallocRange, blocks: BlockTable, detail: string): TaggedRange[] {
  const walkedEnd = range.end - range.unreadBytes;
  const ranges: TaggedRange[] = [];
  let [start, position, smallGaps, freeLeft] = [range.start, range.firstChunk, 0, range.freeBytes];
  const endRun = (end: Address): void => {
    ranges.push({ start, end, kind: 'malloc-used', detail, scatteredFreeBytes: smallGaps });
    smallGaps = 0;
  };
  const passGap = (end: Address): void => {
    const size = Math.min(end - position, freeLeft);
    if (size < LARGE_FREE_BLOCK) {
      smallGaps += end - position;
      return;
    }
    endRun(end - size);
    ranges.push({ start: end - size, end, kind: 'malloc-free', detail });
    start = end;
    freeLeft -= size;
  };
  const { addresses, sizes, count } = blocks;
  for (let index = blocks.indexAtOrBefore(range.start) + 1; index < count && addresses[index] < walkedEnd; index++) {
    const chunk = addresses[index] - Chunk.block;
    if (chunk > position) passGap(chunk);
    position = chunk + sizes[index] + CHUNK_OVERHEAD;
  }
  passGap(walkedEnd);
  endRun(walkedEnd);
  return ranges.map((each) => {
    const scatteredFreeBytes = Math.min(each.scatteredFreeBytes ?? 0, freeLeft);
    freeLeft -= scatteredFreeBytes;
    return { ...each, scatteredFreeBytes };
  });
}
