import type { Address } from '../../common/hex.js';

const FIRST_CAPACITY = 1 << 12;

/** Blocks in the order of their addresses. An address is what malloc returned, and a size is what malloc_usable_size gives. */
export class BlockTable {
  count = 0;
  addresses = new Float64Array(FIRST_CAPACITY);
  sizes = new Float64Array(FIRST_CAPACITY);

  add(address: Address, size: number): void {
    if (this.count === this.addresses.length) {
      this.addresses = doubled(this.addresses);
      this.sizes = doubled(this.sizes);
    }
    this.addresses[this.count] = address;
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

  /** Drops each block whose element of `marks` is not zero. */
  remove(marks: Uint8Array): void {
    let kept = 0;
    for (let index = 0; index < this.count; index++) {
      if (marks[index] !== 0) continue;
      this.addresses[kept] = this.addresses[index];
      this.sizes[kept++] = this.sizes[index];
    }
    this.count = kept;
  }
}

function doubled(array: Float64Array): Float64Array<ArrayBuffer> {
  const larger = new Float64Array(2 * array.length);
  larger.set(array);
  return larger;
}

export interface SizeCount {
  readonly size: number;
  readonly count: number;
}

/** How many blocks have each size, with the most bytes first. */
export function countSizes({ sizes, count }: BlockTable, includes?: (index: number) => boolean): SizeCount[] {
  const counts = new Map<number, { size: number; count: number }>();
  let last = { size: -1, count: 0 };
  for (let index = 0; index < count; index++) {
    if (includes && !includes(index)) continue;
    const size = sizes[index];
    if (size !== last.size) {
      last = counts.get(size) ?? { size, count: 0 };
      if (last.count === 0) counts.set(size, last);
    }
    last.count++;
  }
  return [...counts.values()].sort((a, b) => b.size * b.count - a.size * a.count || b.size - a.size);
}
