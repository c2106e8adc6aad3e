import { perOwner } from '../../common/memo.js';
import type { ManagedProcess } from '../managed-process.js';
import type { ManagedType } from '../types/managed-type.js';

/** The words of one entry. An enum, because the bundler inlines those. */
export enum Shape {
  low,
  high,
  typeIndex,
  baseSize,
  componentSize,
  /** Left EMPTY here, for the object graph to note what it has learned of the type. */
  plan,
  stride = 8,
}
/** No method table has its low bits set. */
export const EMPTY = -1;

const FOUR_GIB = 2 ** 32;
const FIRST_CAPACITY = 1024;
const LARGEST_BASE_SIZE = 1 << 29;
const SPARSENESS = 4;

function firstEntry(low: number, mask: number): number {
  return (Math.imul(low, 0x9e3779b1) >>> 9) & mask;
}

/** Where the entry of a method table, given as two words, starts in `entries`; EMPTY if it has none. */
export function findEntry(entries: Int32Array, low: number, high: number): number {
  const mask = entries.length - Shape.stride;
  let entry = firstEntry(low, mask);
  while (entries[entry + Shape.low] !== low || entries[entry + Shape.high] !== high) {
    if (entries[entry + Shape.low] === EMPTY) return EMPTY;
    entry = (entry + Shape.stride) & mask;
  }
  return entry;
}

/** Method table to size and type index: an open-addressed table that hot loops probe with no call. */
export class ShapeTable {
  entries: Int32Array = new Int32Array(FIRST_CAPACITY * Shape.stride).fill(EMPTY);
  private readonly types: ManagedType[] = [];

  get typeCount(): number {
    return this.types.length;
  }

  add(type: ManagedType): void {
    this.types.push(type);
    if (this.types.length * SPARSENESS * Shape.stride <= this.entries.length) return this.insert(type);
    this.entries = new Int32Array(this.entries.length * 2).fill(EMPTY);
    for (const known of this.types) this.insert(known);
  }

  private insert({ methodTable, index, record, catalog }: ManagedType): void {
    const { entries } = this;
    const mask = entries.length - Shape.stride;
    // A damaged size must neither stall the scanner nor overflow its integers.
    const baseSize = Math.min(
      LARGEST_BASE_SIZE,
      Math.max(record.baseSize, record.componentSize === 0 ? catalog.objectLayout.smallest : 0),
    );
    let entry = firstEntry(methodTable | 0, mask);
    while (entries[entry + Shape.low] !== EMPTY) entry = (entry + Shape.stride) & mask;
    entries.set([methodTable | 0, Math.floor(methodTable / FOUR_GIB), index, baseSize, record.componentSize], entry);
  }
}

export const shapesOf = perOwner<ManagedProcess, ShapeTable>(() => new ShapeTable());
