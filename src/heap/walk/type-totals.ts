import type { ManagedType } from '../types/managed-type.js';
import type { TypeCatalog } from '../types/type-catalog.js';
import type { ObjectBatch } from './object-batch.js';

export interface TypeTotal {
  readonly type: ManagedType;
  readonly count: number;
  readonly size: number;
}

/** Counts and bytes per type. */
export class TypeTotals {
  /** A count and a size for each type index. */
  private sums = new Float64Array(0);
  private readonly seen: number[] = [];

  constructor(private readonly catalog: TypeCatalog) {}

  add({ count, types, sizes }: ObjectBatch): void {
    if (this.sums.length < this.catalog.all.length * 2) {
      const grown = new Float64Array(this.catalog.all.length * 4);
      grown.set(this.sums);
      this.sums = grown;
    }
    const { sums, seen } = this;
    for (let index = 0; index < count; index++) {
      const slot = types[index] * 2;
      if (sums[slot]++ === 0) seen.push(types[index]);
      sums[slot + 1] += sizes[index];
    }
  }

  /** The totals, in the order in which the types were met. */
  list(): TypeTotal[] {
    return this.seen.map((index) => ({
      type: this.catalog.all[index],
      count: this.sums[index * 2],
      size: this.sums[index * 2 + 1],
    }));
  }
}
