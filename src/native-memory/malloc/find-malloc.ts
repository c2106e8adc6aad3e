import { ifReadable } from '../../common/errors.js';
import { type Extent, extentAt, lengthOf } from '../../common/extents.js';
import { groupBy } from '../../common/group-by.js';
import { type Address, alignDown } from '../../common/hex.js';
import type { Reporter } from '../../common/reporter.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { GcAccess } from '../../dac/access/gc.js';
import { lacksHeap } from '../../minidump/dump-kind.js';
import type { Dump } from '../../minidump/dump.js';
import { foreignAllocator, loadedAllocator, unread, type UnreadAllocator, usesInstead } from './allocator.js';
import { type FoundArena, findOtherArenas } from './arenas.js';
import { readLibcData } from './libc-data.js';
import { findMainArena } from './main-arena.js';
import { findMappedChunks, type MappedChunk } from './mapped-chunks.js';
import type { MallocParameters } from './parameters.js';
import { scanWords } from './scan-words.js';
import { fileMappings, joined, unusedStacks, without, WordReader } from './source.js';

/** Where malloc has its memory. */
export interface FoundMalloc {
  readonly isRead: true;
  /** The main arena comes first. */
  readonly arenas: readonly FoundArena[];
  /** The heaps whose arena cannot be read. */
  readonly strayHeaps: readonly Extent[];
  readonly mappedChunks: readonly MappedChunk[];
  readonly parameters?: MallocParameters;
}

export function findMalloc(dump: Dump, reporter: Reporter, gc?: GcAccess): FoundMalloc | UnreadAllocator {
  const foreign = foreignAllocator(dump);
  if (foreign) return foreign;
  if (lacksHeap(dump)) return unread('unknown', 'a mini or triage dump lacks its memory. Take a heap or full dump');

  const reader = new WordReader(dump.memory);
  const taken = [...fileMappings(dump), ...gcReservations(gc)];
  const untaken = (): Extent[] => without(dump.ranges, taken);
  const libcData = readLibcData(dump, reader);
  const { arenas, strayHeaps } = findOtherArenas(reader, untaken(), dump.threads.length);
  const take = ({ extents }: FoundArena): void => {
    for (const { start, reservedEnd } of extents) taken.push({ start, end: reservedEnd });
  };
  arenas.forEach(take);
  taken.push(...strayHeaps);
  const main = findMainArena(reader, untaken(), libcData, reporter);
  if (arenas.length + strayHeaps.length + main.extents.length === 0 && !main.state) return notFound(dump);
  take(main);

  const { parameters } = libcData;
  const mappedChunks = findMappedChunks({
    reader,
    reporter,
    parameters,
    places: untaken(),
    obstacles: joined(taken),
    unusedStacks: [...unusedStacks(dump), ...idleStacks(dump)],
    pointedAt: (blocks) => pointedAt(dump, blocks, reporter),
  });
  return { isRead: true, arenas: [main, ...arenas], strayHeaps, mappedChunks, parameters };
}

/** A program may register memory from malloc as a frozen segment, so those do not count. */
function gcReservations(gc: GcAccess | undefined): Extent[] {
  const layout = ifReadable(() => gc?.layout());
  const reservations = joined(
    (layout?.heaps ?? [])
      .flatMap(({ segments }) => segments)
      .filter(({ generation, start, reservedEnd }) => generation !== 'foh' && start > 0 && start < reservedEnd)
      .map(({ start, reservedEnd }) => ({ start: alignDown(start - 1, SMALLEST_PAGE), end: reservedEnd })),
  );
  // All regions are parts of one reservation.
  const last = layout?.regions ? reservations.at(-1) : undefined;
  return last ? [{ start: reservations[0].start, end: last.end }] : reservations;
}

/** The C library keeps the stacks of ended threads, and they have the sizes of the running threads' stacks. */
function idleStacks({ threads, ranges }: Dump): Extent[] {
  const stacks = new Set(threads.flatMap(({ stackPointer }) => extentAt(ranges, stackPointer) ?? []));
  const bySize = groupBy(stacks, lengthOf);
  return ranges.filter((range) => !stacks.has(range) && (bySize.get(lengthOf(range))?.length ?? 0) > 1);
}

function notFound(dump: Dump): UnreadAllocator {
  const loaded = loadedAllocator(dump);
  if (loaded) return usesInstead(loaded);
  const why = dump.truncation ? 'The file is truncated' : 'The process may use another allocator';
  return unread('unknown', `no heap of glibc's malloc was found. ${why}`);
}

function pointedAt(dump: Dump, sortedBlocks: readonly Address[], reporter: Reporter): Set<Address> {
  const [wanted, found] = [new Set(sortedBlocks), new Set<Address>()];
  const targets = { start: sortedBlocks[0], end: sortedBlocks[sortedBlocks.length - 1] + 1 };
  // The pointers of native code mostly lie in small ranges, so a large GC heap is seldom read.
  const places = without(dump.ranges, unusedStacks(dump)).sort((a, b) => lengthOf(a) - lengthOf(b));
  const query = { places, targets, isDone: () => found.size === wanted.size };
  scanWords(dump.memory, query, reporter, (value) => {
    if (wanted.has(value)) found.add(value);
  });
  return found;
}
