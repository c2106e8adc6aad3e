// The chunks in fast bins and thread caches are free, although their headers say that they are in use.
import type { Extent } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import { WORD_64 } from '../../common/sizes.js';
import type { ArenaState } from './arenas.js';
import type { BlockTable } from './blocks.js';
import {
  Chunk,
  CHUNK_ALIGNMENT,
  CHUNK_OVERHEAD,
  FAST_BIN_COUNT,
  FromBins,
  SMALLEST_CHUNK,
  THREAD_CACHE_BINS,
  THREAD_CACHE_LAYOUTS,
} from './layout.js';
import type { WordReader } from './source.js';

const FOUR_GIB = 2 ** 32;
/** Since 2.32, a link is stored xor its own address divided by this. */
const SAFE_LINKING_DIVISOR = 1 << 12;

/** In place of the index of a list's next block. */
const [ASTRAY, END] = [-1, -2];

export const Listed = { no: 0, inFastBin: 1, inThreadCache: 2 } as const;

export class FreeLists {
  /** An element of `Listed` for each block. */
  readonly marks: Uint8Array;
  /** The arenas and thread caches that have a list which leads astray. */
  readonly damaged = new Set<Address>();
  /** Whether the end of a list has shown that this glibc hides its links. */
  private isSafeLinked = false;

  constructor(
    private readonly reader: WordReader,
    private readonly blocks: BlockTable,
  ) {
    this.marks = new Uint8Array(blocks.count);
  }

  markFastBins({ address, bins }: ArenaState): void {
    for (let bin = 0; bin < FAST_BIN_COUNT; bin++) {
      const head = this.reader.word(bins + FromBins.fastBins + bin * WORD_64);
      if (!this.follow(head, bin, Chunk.block, Listed.inFastBin).isWhole) this.damaged.add(address);
    }
  }

  /**
   * Without the arena's state, the fast bins are told from their links. Each size has one list, so it is the longest
   * chain of blocks in which each points at the chunk of the next, and the last at nothing.
   */
  inferFastBins(extents: readonly Extent[]): void {
    const { blocks } = this;
    const nextOf = new Map<number, number>();
    for (const { start, end } of extents) {
      for (let index = blocks.indexAtOrBefore(start) + 1; index < blocks.count; index++) {
        const [place, bin] = [blocks.addresses[index], binOf(blocks.sizes[index])];
        if (place >= end) break;
        if (bin >= FAST_BIN_COUNT || this.marks[index] !== Listed.no) continue;
        const next = blocks.firstWords[index] === 0 ? ASTRAY : this.nextInList(index, Chunk.block, this.isSafeLinked);
        if (next !== ASTRAY) nextOf.set(index, next);
      }
    }
    const lengths = new Map<number, number>();
    const longest = new Map<number, { head: number; length: number }>();
    for (const head of nextOf.keys()) {
      const path: number[] = [];
      let index = head;
      // The mark of a path that is being followed also ends a cycle.
      for (; nextOf.has(index) && !lengths.has(index); index = nextOf.get(index) ?? END) {
        lengths.set(index, -Infinity);
        path.push(index);
      }
      const endsAtNull = (): boolean => !this.isSafeLinked && blocks.firstWords[index] === 0;
      let length = index === END ? 0 : (lengths.get(index) ?? (endsAtNull() ? 1 : -Infinity));
      for (const member of path.reverse()) lengths.set(member, ++length);
      const bin = binOf(blocks.sizes[head]);
      if (path.length > 0 && length > (longest.get(bin)?.length ?? 0)) longest.set(bin, { head, length });
    }
    for (const [bin, { head }] of longest)
      this.follow(blocks.addresses[head] - Chunk.block, bin, Chunk.block, Listed.inFastBin);
  }

  /** A thread's cache is a block of a known size, whose lists hold as many blocks of each size as its counts say. */
  markThreadCaches(): void {
    const { addresses, sizes, count } = this.blocks;
    for (const layout of THREAD_CACHE_LAYOUTS) {
      for (let index = 0; index < count; index++) {
        // malloc does not split off a remainder that is too small to be a chunk.
        const surplus = sizes[index] - layout.blockSize;
        if (surplus < 0 || surplus >= SMALLEST_CHUNK || this.marks[index] !== Listed.no) continue;
        if (this.looksLikeCache(addresses[index] + layout.entries)) this.markCache(addresses[index], layout);
      }
    }
  }

  private looksLikeCache(entries: Address): boolean {
    let [fitting, others] = [0, 0];
    for (let bin = 0; bin < THREAD_CACHE_BINS && others <= fitting + 2; bin++) {
      const head = this.reader.word(entries + bin * WORD_64);
      if (head === 0) continue;
      if (this.unlistedBlock(head, bin) >= 0) fitting++;
      else others++;
    }
    return fitting > others;
  }

  private markCache(cache: Address, { countSize, entries, countsDown }: (typeof THREAD_CACHE_LAYOUTS)[number]): void {
    const halves = Array.from({ length: entries / 4 }, (_, index) => this.reader.u32(cache + 4 * index));
    const { buffer } = Uint32Array.from(halves);
    const counts = [...(countSize === 1 ? new Uint8Array(buffer) : new Uint16Array(buffer))];
    const lengths = countsDown ? counts.map((slots) => Math.max(...counts) - slots) : counts;
    const lists = Array.from({ length: THREAD_CACHE_BINS }, (_, bin) => {
      const head = this.reader.word(cache + entries + bin * WORD_64);
      const { members, isWhole } = this.follow(head, bin, 0, Listed.inThreadCache);
      return { members, isWhole, surplus: members.length - lengths[bin] };
    });
    const sound = lists.filter(({ members, isWhole, surplus }) => members.length > 0 && isWhole && surplus === 0);
    const unsound = lists.filter(({ isWhole, surplus }) => !isWhole || surplus !== 0);
    if (sound.length <= unsound.length) {
      for (const index of lists.flatMap(({ members }) => members)) this.marks[index] = Listed.no;
    } else if (unsound.some(({ isWhole, surplus }) => !isWhole || Math.abs(surplus) > 1)) {
      // A difference of one is a thread that was stopped between changing a list and its count.
      this.damaged.add(cache);
    }
  }

  /** Marks the blocks of a list whose links point `toBlock` bytes before each block. No block is marked twice. */
  private follow(head: Address, bin: number, toBlock: number, mark: number): { members: number[]; isWhole: boolean } {
    const members: number[] = [];
    let index = this.unlistedBlock(head + toBlock, bin);
    while (index >= 0) {
      this.marks[index] = mark;
      members.push(index);
      index = this.nextInList(index, toBlock);
    }
    return { members, isWhole: head === 0 || (members.length > 0 && index === END) };
  }

  private nextInList(from: number, toBlock: number, mustBeSafe = false): number {
    const { addresses, sizes, firstWords } = this.blocks;
    const [place, stored, bin] = [addresses[from], firstWords[from], binOf(sizes[from])];
    const revealed = xor(stored, Math.floor(place / SAFE_LINKING_DIVISOR));
    if (revealed === 0) this.isSafeLinked = true;
    if (stored === 0 || revealed === 0) return END;
    const index = this.unlistedBlock(revealed + toBlock, bin);
    return index >= 0 || mustBeSafe ? index : this.unlistedBlock(stored + toBlock, bin);
  }

  private unlistedBlock(address: Address, bin: number): number {
    if (address % CHUNK_ALIGNMENT !== 0 || address < this.blocks.addresses[0]) return ASTRAY;
    const index = this.blocks.indexOf(address);
    return index >= 0 && binOf(this.blocks.sizes[index]) === bin && this.marks[index] === Listed.no ? index : ASTRAY;
  }
}

function binOf(blockSize: number): number {
  return (blockSize + CHUNK_OVERHEAD - SMALLEST_CHUNK) / CHUNK_ALIGNMENT;
}

function xor(a: number, b: number): number {
  return ((a / FOUR_GIB) ^ (b / FOUR_GIB)) * FOUR_GIB + ((a ^ b) >>> 0);
}
