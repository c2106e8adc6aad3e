// malloc keeps no list of the chunks that it maps, and other memory often looks like the header of one. Where the dump
// has malloc's count of them and of their bytes, the chunks must add up to exactly that. Elsewhere each needs evidence.
import { byStart, type Extent, extentAt, indexAtOrAfter, lengthOf } from '../../common/extents.js';
import { type Address, alignUp } from '../../common/hex.js';
import type { Reporter } from '../../common/reporter.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import { Chunk, CHUNK_OVERHEAD, ChunkFlag, MAPPED_TAIL, SMALLEST_CHUNK } from './layout.js';
import type { MallocParameters } from './parameters.js';
import { joined, without, type WordReader } from './source.js';

/** DEFAULT_MMAP_THRESHOLD_MIN. A mapping is no larger than this only by a setting, after realloc, or when an arena fails. */
const USUAL_SMALLEST = 128 << 10;
const MOST_SEARCH_STEPS = 1 << 23;
const PAGES_PER_REPORT = 1 << 12;

export interface MappedChunk extends Extent {
  /** What malloc returned. It lies further in than the header when the program asked for an alignment. */
  readonly block: Address;
  readonly blockSize: number;
}

export interface MappedSearch {
  readonly reader: WordReader;
  /** The memory that the dump holds and that belongs to no obstacle, sorted. */
  readonly places: readonly Extent[];
  /** What no mapped chunk can overlap: files, arenas and the GC heap. Sorted and disjoint. */
  readonly obstacles: readonly Extent[];
  /** Memory that is not worth a search. */
  readonly unusedStacks: readonly Extent[];
  /** Which of these addresses the process has stored somewhere. This may read the whole dump. */
  readonly pointedAt: (blocks: readonly Address[]) => ReadonlySet<Address>;
  readonly parameters?: MallocParameters;
  readonly reporter: Reporter;
}

/** Sorted by address. They may fall short of malloc's count, but never exceed it. */
export function findMappedChunks(search: MappedSearch): MappedChunk[] {
  const { places, parameters, reporter } = search;
  const found: MappedChunk[] = [];
  let bytes = 0;
  const isComplete = (): boolean => found.length === parameters?.mappedCount && bytes === parameters.mappedBytes;
  const take = (start: Address): MappedChunk | undefined => {
    const chunk = chunkAt(search, start);
    if (chunk) found.push(chunk);
    if (chunk) bytes += lengthOf(chunk);
    return chunk;
  };
  if (isComplete()) return found;

  // Most chunks begin a range or follow another chunk, and that spares a look at each page of the GC heap.
  for (const { start, end } of places) {
    for (let at = start; at < end;) at = take(at)?.end ?? end;
  }
  const rest = without(places, [...found.filter(isHeldIn(places)), ...search.unusedStacks]);
  rest.sort((a, b) => lengthOf(a) - lengthOf(b));
  const known = new Set(found.map(({ start }) => start));
  let pages = 0;
  for (const { start, end } of rest) {
    for (let at = alignUp(start, SMALLEST_PAGE); at < end && !isComplete(); at += SMALLEST_PAGE) {
      if (++pages % PAGES_PER_REPORT === 0) reporter.progress('Finding mapped chunks', pages);
      const chunk = known.has(at) ? undefined : take(at);
      // What a chunk holds is not searched, if the place where that chunk ends bears it out.
      const isBorneOut =
        chunk && chunk.end <= end && (chunk.end === end || headerAt(search.reader, chunk.end, chunk.end));
      if (isBorneOut) at = chunk.end - SMALLEST_PAGE;
    }
  }
  found.sort(byStart);
  return isComplete() && areDisjoint(found) ? found : choose(found, search).sort(byStart);
}

function chunkAt({ reader, obstacles, parameters }: MappedSearch, start: Address): MappedChunk | undefined {
  if (start % SMALLEST_PAGE !== 0) return undefined;
  let chunk = headerAt(reader, start, start);
  if (!chunk) return undefined;
  const largest = parameters?.mappedBytes ?? Number.MAX_SAFE_INTEGER;
  // memalign leaves the first header in place, and writes a second one, which realloc keeps up to date.
  const isLeadBlank = [0, Chunk.block].includes(reader.word(chunk.block));
  const widest = isLeadBlank ? Math.min(lengthOf(chunk), largest) : 0;
  for (let alignment = SMALLEST_CHUNK; alignment <= widest; alignment *= 2) {
    const header = alignUp(start + Chunk.block, alignment) - Chunk.block;
    const aligned =
      (header > start ? headerAt(reader, start, header) : undefined) ??
      (header - start < SMALLEST_CHUNK ? headerAt(reader, start, header + alignment) : undefined);
    if (!aligned) continue;
    chunk = aligned;
    break;
  }
  const obstacle = obstacles.at(indexAtOrAfter(obstacles, start));
  return lengthOf(chunk) <= largest && chunk.end <= (obstacle?.start ?? Number.MAX_SAFE_INTEGER) ? chunk : undefined;
}

/** The chunk whose header is at `header`, if that header fits a mapping that begins at `start`. */
function headerAt(reader: WordReader, start: Address, header: Address): MappedChunk | undefined {
  if (reader.word(header + Chunk.previousSize) !== header - start) return undefined;
  const size = reader.word(header + Chunk.size) - ChunkFlag.mapped;
  const tail = [0, MAPPED_TAIL].find((it) => size > 0 && (header + size + it) % SMALLEST_PAGE === 0);
  if (tail === undefined) return undefined;
  const blockSize = size - (tail === 0 ? Chunk.block : CHUNK_OVERHEAD);
  return { start, end: header + size + tail, block: header + Chunk.block, blockSize };
}

function isHeldIn(places: readonly Extent[]): (chunk: Extent) => boolean {
  const held = joined(places);
  return ({ start, end }) => end <= (extentAt(held, start)?.end ?? 0);
}

function areDisjoint(sorted: readonly Extent[]): boolean {
  return sorted.every(({ start }, index) => index === 0 || sorted[index - 1].end <= start);
}

/** Picks the true chunks from among the sorted candidates. */
function choose(candidates: readonly MappedChunk[], { places, parameters, pointedAt }: MappedSearch): MappedChunk[] {
  // A mapping borders on the edge of a range, or on another mapping that does.
  const starts = new Set(places.map(({ start }) => start));
  const ends = new Set(places.map(({ end }) => end));
  for (const { start, end } of candidates) if (starts.has(start)) starts.add(end);
  for (const { start, end } of candidates.toReversed()) if (ends.has(end)) ends.add(start);
  const edgesOf = ({ start, end }: Extent): number => Number(starts.has(start)) + Number(ends.has(end));
  const isHeld = isHeldIn(places);
  const smallest = Math.min(USUAL_SMALLEST, parameters?.mapThreshold ?? Infinity);
  const isLarge = (chunk: Extent): boolean => lengthOf(chunk) > smallest;
  const rankOf = (chunk: Extent): number => edgesOf(chunk) + 3 * Number(isHeld(chunk)) + Number(isLarge(chunk));
  if (parameters) {
    const ranked = candidates.map((chunk) => ({ chunk, rank: rankOf(chunk) })).sort((a, b) => b.rank - a.rank);
    const exact = subsetWith(
      ranked.map(({ chunk }) => chunk),
      parameters.mappedCount,
      parameters.mappedBytes,
    );
    if (exact) return exact;
  }

  // Each edge, a neighbour and a usual size are signs, and two prove a chunk. One sign will do with a pointer to the
  // chunk, or with the size of a proved one.
  const held = candidates.filter(isHeld);
  const [heldStarts, heldEnds] = [new Set(held.map(({ start }) => start)), new Set(held.map(({ end }) => end))];
  const signsOf = (chunk: Extent): number =>
    edgesOf(chunk) + Number(isLarge(chunk)) + Number(heldEnds.has(chunk.start) || heldStarts.has(chunk.end));
  const proved = withoutOverlaps(held.filter((chunk) => signsOf(chunk) > 1));
  const sizes = new Set(proved.map(lengthOf));
  const overlapsProved = ({ start, end }: Extent): boolean =>
    (proved.at(indexAtOrAfter(proved, start))?.start ?? end) < end;
  const lone = held.filter((chunk) => signsOf(chunk) > 0 && !overlapsProved(chunk));
  const doubtful = lone.filter((chunk) => !sizes.has(lengthOf(chunk))).map(({ block }) => block);
  const pointed = doubtful.length > 0 ? pointedAt(doubtful) : new Set();
  const confirmed = lone.filter((chunk) => sizes.has(lengthOf(chunk)) || pointed.has(chunk.block));
  let bytesLeft = parameters?.mappedBytes ?? Infinity;
  return [...proved, ...withoutOverlaps(confirmed)].filter((chunk) => (bytesLeft -= lengthOf(chunk)) >= 0);
}

/** A header inside an earlier chunk is that chunk's content. */
function withoutOverlaps(sorted: readonly MappedChunk[]): MappedChunk[] {
  const kept: MappedChunk[] = [];
  for (const chunk of sorted) if (chunk.start >= (kept.at(-1)?.end ?? 0)) kept.push(chunk);
  return kept;
}

/** Disjoint chunks of exactly this count and size. The search gives up the last of the ranked chunks first. */
function subsetWith(ranked: readonly MappedChunk[], count: number, bytes: number): MappedChunk[] | undefined {
  const taken: number[] = [];
  let [next, bytesLeft] = [0, bytes];
  for (let steps = 0; steps < ranked.length + MOST_SEARCH_STEPS; steps++) {
    if (taken.length === count && bytesLeft === 0) {
      const chunks = taken.map((index) => ranked[index]).sort(byStart);
      if (areDisjoint(chunks)) return chunks;
      steps += 16 * count;
    }
    if (taken.length < count && ranked.length - next >= count - taken.length) {
      if (lengthOf(ranked[next]) <= bytesLeft) {
        taken.push(next);
        bytesLeft -= lengthOf(ranked[next]);
      }
      next++;
    } else {
      const last = taken.pop();
      if (last === undefined) break;
      bytesLeft += lengthOf(ranked[last]);
      next = last + 1;
    }
  }
  return undefined;
}
