// The walk of glibc's malloc. It needs only the dump: no symbols, no files and no managed runtime.
import { byteSize } from '../../common/byte-size.js';
import { counted } from '../../common/counts.js';
import { byStart, extentAt, totalLength } from '../../common/extents.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import type { Reporter } from '../../common/reporter.js';
import { WORD_64 } from '../../common/sizes.js';
import type { GcAccess } from '../../dac/access/gc.js';
import type { Dump } from '../../minidump/dump.js';
import { loadedAllocator, type UnreadAllocator } from './allocator.js';
import type { ArenaExtent, FoundArena } from './arenas.js';
import { BlockTable } from './blocks.js';
import { linkChecksum, walkChunks } from './chunk-walk.js';
import { findMalloc, type FoundMalloc } from './find-malloc.js';
import { FreeLists, Listed } from './free-lists.js';
import { BIN_COUNT, BIN_SIZE, Chunk, CHUNK_OVERHEAD } from './layout.js';
import type { MappedChunk } from './mapped-chunks.js';
import { WordReader } from './source.js';

/** Counted as mallinfo2 counts them, with the chunks' headers. */
export interface MallocBytes {
  /** With the chunks in thread caches. */
  readonly usedBytes: number;
  /** The chunks in bins and fast bins, and top chunks. */
  readonly freeBytes: number;
  /** The part of `usedBytes` that the program has freed, and that threads keep in their caches. */
  readonly cachedBytes: number;
  /** The part of `freeBytes` in top chunks, which is all that free() can give back to the system. */
  readonly topBytes: number;
  /** Neither used nor free: what lies behind a damaged chunk, or was not found. */
  readonly unreadBytes: number;
}

/** One heap of an arena. Its used, free and unread bytes add up to its length. */
export interface MallocRange extends ArenaExtent, MallocBytes {}

export interface MallocArena extends MallocBytes {
  /** Undefined for the main arena if the dump lacks the data of libc, as a default heap dump does. */
  readonly address?: Address;
  readonly isMain: boolean;
  readonly ranges: readonly MallocRange[];
}

export interface MallocHeap extends MallocBytes {
  readonly isRead: true;
  readonly allocator: 'glibc';
  /** The main arena comes first. */
  readonly arenas: readonly MallocArena[];
  /** Each is in use as a whole, and is part of `usedBytes`. Sorted by address. */
  readonly mappedChunks: readonly MappedChunk[];
  /** The blocks that the program has not freed. */
  readonly blocks: BlockTable;
}

const walks = perOwner((dump: Dump) =>
  memoize((reporter: Reporter) =>
    memoize((gc: GcAccess | undefined) => {
      const found = findMalloc(dump, reporter, gc);
      return found.isRead ? new MallocWalk(dump, found, reporter).run() : found;
    }),
  ),
);

/**
 * Walks once for each dump. Damage makes the answer partial, and an allocator that is not read gives no warning.
 * With `gc`, the search for mapped chunks leaves out the GC heap, which is faster and avoids most false headers.
 */
export function mallocHeap(dump: Dump, reporter: Reporter, gc?: GcAccess): MallocHeap | UnreadAllocator {
  return walks(dump)(reporter)(gc);
}

type WalkedRange = { -readonly [Key in keyof MallocRange]: MallocRange[Key] } & { links: number };

class MallocWalk {
  private readonly reader: WordReader;
  private readonly blocks: BlockTable;
  private readonly ranges: WalkedRange[] = [];
  private readonly rangesOf = memoize<FoundArena, WalkedRange[]>(() => []);

  constructor(
    private readonly dump: Dump,
    private readonly found: FoundMalloc,
    private readonly reporter: Reporter,
  ) {
    this.reader = new WordReader(dump.memory);
    this.blocks = BlockTable.forHeapOf(totalLength(found.arenas.flatMap(({ extents }) => extents)));
  }

  run(): MallocHeap {
    const { found, blocks, reporter } = this;
    const { mappedChunks } = found;
    const loaded = loadedAllocator(this.dump);
    if (loaded) reporter.warn(`the process has also loaded ${loaded}, whose memory is not read.`);

    const extents = found.arenas.flatMap((arena) => arena.extents.map((extent) => ({ ...extent, arena })));
    let walkedTo = 0;
    for (const part of [...extents, ...mappedChunks].sort(byStart)) {
      reporter.progress("Walking malloc's heaps", blocks.count);
      if (part.start < walkedTo) continue;
      walkedTo = part.end;
      if ('block' in part) blocks.add(part.block, part.blockSize, this.reader.word(part.block));
      else this.walkExtent(part.arena, part);
    }
    this.takeOutFreeLists();

    const arenas = found.arenas.map((arena) => this.summarise(arena));
    const totals = sumOf(arenas);
    const usedBytes = totals.usedBytes + totalLength(mappedChunks);
    const unreadBytes = totals.unreadBytes + this.reportLostArenas() + this.reportLostMappedChunks();
    return { isRead: true, allocator: 'glibc', ...totals, usedBytes, unreadBytes, arenas, mappedChunks, blocks };
  }

  private walkExtent(arena: FoundArena, { start, end, firstChunk, reservedEnd }: ArenaExtent): void {
    const walk = walkChunks(this.reader, arena, firstChunk, end, this.blocks);
    const { freeBytes, topBytes, links, fault } = walk;
    const [usedBytes, unreadBytes] = [walk.end - start - freeBytes, end - walk.end];
    const bytes = { usedBytes, freeBytes, topBytes, cachedBytes: 0, unreadBytes };
    const range = { start, end, firstChunk, reservedEnd, ...bytes, links };
    this.ranges.push(range);
    this.rangesOf(arena).push(range);
    if (!fault && unreadBytes === 0) return;
    const damage = arena.state?.isLocked
      ? 'was being changed by a thread'
      : 'is damaged, perhaps by a write past the end of the block before it';
    this.reporter.partial(
      `the malloc chunk at ${prefixedHex(walk.end)} ${fault === 'missing' ? 'is not in the dump' : damage}, ` +
        `so the last ${byteSize(unreadBytes)} of its heap are not counted.`,
    );
  }

  private takeOutFreeLists(): void {
    const { blocks, ranges } = this;
    const lists = new FreeLists(this.reader, blocks);
    for (const { state } of this.found.arenas) if (state?.hasFastBins) lists.markFastBins(state);
    lists.markThreadCaches();
    const [main, other] = [this.found.arenas[0], this.found.arenas.at(1)];
    if (!main.state && other?.state?.hasFastBins !== false) lists.inferFastBins(main.extents);
    for (let index = 0; index < blocks.count; index++) {
      const range = lists.marks[index] === Listed.no ? undefined : extentAt(ranges, blocks.addresses[index]);
      if (!range) continue;
      const bytes = blocks.sizes[index] + CHUNK_OVERHEAD;
      if (lists.marks[index] === Listed.inThreadCache) {
        range.cachedBytes += bytes;
      } else {
        range.usedBytes -= bytes;
        range.freeBytes += bytes;
      }
    }
    blocks.remove(lists.marks);
    // A list also seems broken where it leads into the part of a heap that was not read.
    if (ranges.some(({ unreadBytes }) => unreadBytes > 0)) return;
    const changing = this.found.arenas.flatMap(({ state }) => (state?.isLocked ? [state.address] : []));
    for (const owner of lists.damaged) if (!changing.includes(owner)) this.reportList(owner);
  }

  private reportList(owner: Address): void {
    this.reporter.partial(
      `a list of free chunks in malloc's arena or thread cache at ${prefixedHex(owner)} is damaged, as happens when ` +
        'a block is freed twice or written after it was freed. Some free blocks may be counted as in use.',
    );
  }

  private summarise(arena: FoundArena): MallocArena {
    const { state, isMain } = arena;
    const ranges = this.rangesOf(arena);
    const totals = sumOf(ranges);
    if (!state) {
      if (ranges.length === 0) this.reporter.partial("malloc's main arena was not found, and is not counted.");
      return { isMain, ...totals, ranges };
    }
    const { address, bins, systemBytes, isLocked } = state;
    // A contiguous arena also counts what other code has taken with sbrk between its ranges.
    const isSpanned = isMain && ranges.length > 0 && ranges[ranges.length - 1].end - ranges[0].start === systemBytes;
    const foundBytes = isSpanned ? systemBytes : totalLength(ranges);
    const lostBytes = Number.isSafeInteger(systemBytes) ? Math.max(0, systemBytes - foundBytes) : 0;
    if (lostBytes > 0) {
      this.reporter.partial(
        `${byteSize(lostBytes)} of malloc's arena at ${prefixedHex(address)} were not found, and are not counted.`,
      );
    } else if (totals.unreadBytes === 0 && !isLocked) {
      let links = ranges.reduce((checksum, range) => checksum ^ range.links, 0);
      for (let bin = bins; bin < bins + BIN_COUNT * BIN_SIZE; bin += BIN_SIZE)
        links ^= linkChecksum(bin - Chunk.forward, this.reader.word(bin), this.reader.word(bin + WORD_64));
      if (links !== 0) this.reportList(address);
    }
    return { address, isMain, ...totals, unreadBytes: totals.unreadBytes + lostBytes, ranges };
  }

  /** The arenas form a ring. Only the link to the main arena may lead to one that was not found. */
  private reportLostArenas(): number {
    const { arenas, strayHeaps } = this.found;
    const addresses = new Set(arenas.map(({ state }) => state?.address));
    const openLinks = arenas.filter(({ state }) => state && state.next !== 0 && !addresses.has(state.next));
    if (strayHeaps.length > 0 || openLinks.length > (arenas[0].state ? 0 : 1)) {
      this.reporter.partial(
        "some of malloc's arenas are not counted, because they are damaged, not in the dump, or of a newer glibc.",
      );
    }
    return totalLength(strayHeaps);
  }

  private reportLostMappedChunks(): number {
    const { parameters, mappedChunks } = this.found;
    const lostBytes = parameters ? parameters.mappedBytes - totalLength(mappedChunks) : 0;
    if (parameters && lostBytes > 0) {
      this.reporter.partial(
        `malloc has counted ${counted(parameters.mappedCount, 'mapped chunk')}, of which ${byteSize(lostBytes)} ` +
          'were not found. Their headers are damaged or not in the dump.',
      );
    }
    return lostBytes;
  }
}

function sumOf(parts: readonly MallocBytes[]): MallocBytes {
  const sum = (key: keyof MallocBytes): number => parts.reduce((total, part) => total + part[key], 0);
  return {
    usedBytes: sum('usedBytes'),
    freeBytes: sum('freeBytes'),
    cachedBytes: sum('cachedBytes'),
    topBytes: sum('topBytes'),
    unreadBytes: sum('unreadBytes'),
  };
}
