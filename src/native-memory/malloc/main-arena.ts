// The main arena keeps no list of its memory. Usually that is one range from brk, which ends with the top chunk. When
// brk fails, or other code calls sbrk, there are more ranges, and fenceposts close them. A range is proved by a walk
// from its first chunk that ends in one of these two ways.
import { byStart, type Extent, extentAt, lengthOf } from '../../common/extents.js';
import { type Address, alignDown, alignUp } from '../../common/hex.js';
import type { Reporter } from '../../common/reporter.js';
import { LARGEST_PAGE, SMALLEST_PAGE, WORD_64 } from '../../common/sizes.js';
import type { ArenaExtent, ArenaState, FoundArena } from './arenas.js';
import { BlockTable } from './blocks.js';
import { type ChunkWalk, isBlank, walkChunks } from './chunk-walk.js';
import { Chunk, CHUNK_ALIGNMENT, CHUNK_OVERHEAD, ChunkFlag, THREAD_CACHE_LAYOUTS } from './layout.js';
import type { LibcData } from './libc-data.js';
import { joined, without, type WordReader } from './source.js';

/** How many chunks the walks from false starts may take together, so that no memory makes the search quadratic. */
const MOST_WASTED_CHUNKS = 1 << 22;
/** So many sound chunks in a row are no accident. */
const CONVINCING_CHUNKS = 8;
const BYTES_PER_REPORT = 1 << 24;

interface MainRange extends Extent {
  readonly walk: ChunkWalk;
}

/** `places` is the memory that the dump holds and that belongs to nothing else. */
export function findMainArena(
  reader: WordReader,
  places: readonly Extent[],
  { mainState: state, parameters }: LibcData,
  reporter: Reporter,
): FoundArena {
  const search = new RangeSearch(reader, places, state, reporter);
  if (state?.isContiguous) {
    const topEnd = state.top + alignDown(reader.word(state.top + Chunk.size), CHUNK_ALIGNMENT);
    const start = parameters?.firstAddress ?? topEnd - state.systemBytes;
    const end = start + state.systemBytes;
    if (start > 0 && start <= state.top && state.top < end && Number.isSafeInteger(end))
      search.takeContiguous({ start, end });
  }
  if (search.ranges.length === 0) search.takeAny(parameters?.firstAddress);

  const ranges = search.ranges.sort(byStart);
  const top = state?.top ?? search.inferTop();
  const extents = ranges.map(({ start, end }): ArenaExtent => {
    return { start, end, firstChunk: alignUp(start, CHUNK_ALIGNMENT), reservedEnd: end };
  });
  return { isMain: true, state, top, extents };
}

class RangeSearch {
  readonly ranges: MainRange[] = [];
  private readonly held: readonly Extent[];
  private wastedChunks = 0;

  constructor(
    private readonly reader: WordReader,
    private readonly places: readonly Extent[],
    private readonly state: ArenaState | undefined,
    private readonly reporter: Reporter,
  ) {
    this.held = joined(places);
  }

  takeContiguous({ start, end }: Extent): void {
    const walk = this.walk(alignUp(start, CHUNK_ALIGNMENT), end);
    this.ranges.push({ start, end: walk.fault ? end : walk.end, walk });
    if (!walk.fault) this.scanAfterForeignMemory(walk.end, end);
  }

  takeAny(firstAddress: Address | undefined): void {
    if (firstAddress !== undefined) this.take(alignUp(firstAddress, CHUNK_ALIGNMENT), true);
    const places = without(this.places, this.ranges);
    for (const { start } of places) {
      if (start % SMALLEST_PAGE === 0 && !extentAt(this.ranges.slice(-1), start)) this.take(start, true);
    }
    // A program that is linked statically takes a little memory with sbrk before malloc does.
    const heads = places.map(({ start, end }) => ({ start, end: Math.min(end, start + LARGEST_PAGE) }));
    if (this.ranges.length === 0) this.scan(heads, CHUNK_ALIGNMENT);
    if (this.ranges.length > 0 && !this.ranges.some(isClosed)) return this.extendOverDamage();
    const first = this.ranges.at(0);
    if (first && isClosed(first)) this.scanAfterForeignMemory(first.end, extentAt(this.held, first.start)?.end ?? 0);
    this.scan(without(this.places, this.ranges), SMALLEST_PAGE);
  }

  /**
   * A new mapping lies just below the one before it, so a walk can pass over the top chunk into that older one. The top
   * chunk is then taken to be the largest blank chunk that ends where a range could begin.
   */
  inferTop(): Address | undefined {
    const withTop = this.ranges.find(({ walk }) => walk.topBytes > 0);
    if (withTop) return withTop.walk.end - withTop.walk.topBytes;
    if (!this.ranges.every(isClosed)) return undefined;
    const blocks = new BlockTable();
    for (const { start, end } of this.ranges) walkChunks(this.reader, { isMain: true }, start, end, blocks);
    let top = { start: 0, end: 0 };
    for (let index = 0; index < blocks.count; index++) {
      const [block, size] = [blocks.addresses[index], blocks.sizes[index]];
      const chunk = { start: block - Chunk.block, end: block + size - CHUNK_OVERHEAD };
      if (chunk.end % SMALLEST_PAGE !== 0 || lengthOf(chunk) <= lengthOf(top) || !this.isFirstChunk(chunk.end))
        continue;
      if (blocks.firstWords[index] === 0 && this.reader.word(chunk.end - WORD_64) === 0) top = chunk;
    }
    const range = extentAt(this.ranges, top.start);
    if (!range) return undefined;
    this.ranges.splice(this.ranges.indexOf(range), 1, { ...range, end: top.end }, { ...range, start: top.end });
    return top.start;
  }

  /** Nothing follows the memory of brk, so data after what seemed to be the top chunk shows that a header is damaged. */
  private extendOverDamage(): void {
    const [range] = this.ranges;
    const end = extentAt(this.places, range.end - 1)?.end ?? range.end;
    if (!this.state && this.ranges.length === 1 && !isBlank(this.reader, range.end, end))
      this.ranges[0] = { ...range, end };
  }

  private scanAfterForeignMemory(start: Address, end: Address): void {
    const clipped = this.places.map((it) => ({ start: Math.max(start, it.start), end: Math.min(end, it.end) }));
    this.scan(clipped.filter(lengthIsPositive), CHUNK_ALIGNMENT);
  }

  private scan(places: readonly Extent[], step: number): void {
    let at = 0;
    for (const { start, end } of places) {
      for (at = alignUp(Math.max(at, start), step); at < end && this.wastedChunks < MOST_WASTED_CHUNKS;) {
        if (at % BYTES_PER_REPORT === 0) this.reporter.progress("Finding malloc's main arena", this.ranges.length);
        at = this.take(at, false)?.end ?? at + step;
      }
    }
  }

  /** A walk that meets damage proves a range only if it began where a range of the dump begins. */
  private take(start: Address, mayBeDamaged: boolean): MainRange | undefined {
    if (!this.isFirstChunk(start) || this.wastedChunks >= MOST_WASTED_CHUNKS) return undefined;
    const limit = this.ranges.reduce(
      (end, range) => (range.start > start ? Math.min(end, range.start) : end),
      extentAt(this.held, start)?.end ?? start,
    );
    const walk = this.walk(start, limit);
    const firstBlockSize = this.reader.word(start + Chunk.size) - ChunkFlag.previousInUse - CHUNK_OVERHEAD;
    const isConvincing =
      walk.chunkCount >= CONVINCING_CHUNKS ||
      THREAD_CACHE_LAYOUTS.some(({ blockSize }) => blockSize === firstBlockSize);
    const range = { start, end: walk.fault ? limit : walk.end, walk };
    const endsSoundly = isClosed(range) ? walk.chunkCount > 0 : isConvincing || this.state !== undefined;
    const isProved = walk.fault ? mayBeDamaged && isConvincing : endsSoundly;
    if (isProved) this.ranges.push(range);
    else this.wastedChunks += walk.chunkCount;
    return isProved ? range : undefined;
  }

  private isFirstChunk(address: Address): boolean {
    return (
      this.reader.word(address + Chunk.previousSize) === 0 &&
      this.reader.word(address + Chunk.size) % CHUNK_ALIGNMENT === ChunkFlag.previousInUse
    );
  }

  private walk(first: Address, limit: Address): ChunkWalk {
    return walkChunks(this.reader, { isMain: true, top: this.state?.top, state: this.state }, first, limit);
  }
}

/** Whether fenceposts end the range, which shows that the arena has another. */
function isClosed({ walk }: MainRange): boolean {
  return !walk.fault && walk.topBytes === 0;
}

function lengthIsPositive(extent: Extent): boolean {
  return lengthOf(extent) > 0;
}
