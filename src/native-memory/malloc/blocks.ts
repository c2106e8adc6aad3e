import { type Address, alignUp } from '../../common/hex.js';
import { PAGE_SIZES } from '../../common/sizes.js';
import { Chunk, CHUNK_ALIGNMENT, CHUNK_OVERHEAD, MAPPED_TAIL, SMALLEST_CHUNK } from './layout.js';

const FIRST_CAPACITY = 1 << 12;
const LARGEST_FIRST_CAPACITY = 1 << 21;
const USUAL_CHUNK = 48;

/** Blocks in the order of their addresses. An address is what malloc returned, and a size is what malloc_usable_size gives. */
export class BlockTable {
  count = 0;
  addresses: Float64Array;
  sizes: Float64Array;
  /** The first word of each, which may be a link or a vtable. A value above 2^53 is rounded. */
  firstWords: Float64Array;

  constructor(capacity = FIRST_CAPACITY) {
    this.addresses = new Float64Array(capacity);
    this.sizes = new Float64Array(capacity);
    this.firstWords = new Float64Array(capacity);
  }

  /** Room that is never filled costs nothing, and growing does. */
  static forHeapOf(bytes: number): BlockTable {
    return new BlockTable(Math.min(FIRST_CAPACITY + Math.floor(bytes / USUAL_CHUNK), LARGEST_FIRST_CAPACITY));
  }

  add(address: Address, size: number, firstWord: number): void {
    if (this.count === this.addresses.length) {
      this.addresses = doubled(this.addresses);
      this.sizes = doubled(this.sizes);
      this.firstWords = doubled(this.firstWords);
    }
    this.addresses[this.count] = address;
    this.firstWords[this.count] = firstWord;
    this.sizes[this.count++] = size;
  }

  /** The last block that begins at or before the address, or -1. */
  indexAtOrBefore(address: Address): number {
    const { addresses } = this;
    let low = 0;
    let high = this.count;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (addresses[middle] <= address) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  /** The block that begins at the address, or -1. */
  indexOf(address: Address): number {
    const index = this.indexAtOrBefore(address);
    return index >= 0 && this.addresses[index] === address ? index : -1;
  }

  /** The block that has the address among its bytes, or -1. */
  indexHolding(address: Address): number {
    const index = this.indexAtOrBefore(address);
    return index >= 0 && address < this.addresses[index] + this.sizes[index] ? index : -1;
  }

  select(includes: (index: number) => boolean): BlockTable {
    const selected = new BlockTable();
    for (let index = 0; index < this.count; index++)
      if (includes(index)) selected.add(this.addresses[index], this.sizes[index], this.firstWords[index]);
    return selected;
  }

  /** Drops each block whose element of `marks` is not zero. */
  remove(marks: Uint8Array): void {
    let kept = 0;
    for (let index = 0; index < this.count; index++) {
      if (marks[index] !== 0) continue;
      this.addresses[kept] = this.addresses[index];
      this.firstWords[kept] = this.firstWords[index];
      this.sizes[kept++] = this.sizes[index];
    }
    this.count = kept;
  }
}

function doubled(array: Float64Array): Float64Array {
  const larger = new Float64Array(2 * array.length);
  larger.set(array);
  return larger;
}

export interface SizeCount {
  readonly size: number;
  readonly count: number;
}

/** How many blocks have each size, with the most bytes first. */
export function countSizes({ sizes, count }: BlockTable): SizeCount[] {
  const counts = new Map<number, { size: number; count: number }>();
  let last = { size: -1, count: 0 };
  for (let index = 0; index < count; index++) {
    const size = sizes[index];
    if (size !== last.size) {
      last = counts.get(size) ?? { size, count: 0 };
      if (last.count === 0) counts.set(size, last);
    }
    last.count++;
  }
  return [...counts.values()].sort((a, b) => b.size * b.count - a.size * a.count || b.size - a.size);
}

/** The sizes that a block can have for which the program asked malloc for `bytes`: in an arena, and when it is mapped. */
export function sizesForRequest(bytes: number): number[] {
  const chunk = Math.max(SMALLEST_CHUNK, alignUp(bytes + CHUNK_OVERHEAD, CHUNK_ALIGNMENT));
  const mappings = PAGE_SIZES.map((page) => alignUp(chunk + CHUNK_OVERHEAD, page));
  return [chunk - CHUNK_OVERHEAD, ...mappings.flatMap((it) => [it - Chunk.block, it - MAPPED_TAIL - CHUNK_OVERHEAD])];
}
