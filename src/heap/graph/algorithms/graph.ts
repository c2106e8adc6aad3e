import { onHugePages } from '../../../common/native-memory.js';

/** What the searches need of a graph. A node is a number below `size`; most numbers may stand for none. */
export interface Graph {
  readonly size: number;
  /** Puts the node's successors into `targets`, which it may replace by a larger array, and returns their count. */
  edgesOf(node: number): number;
  readonly targets: Uint32Array;
  /** How many references so far led to no node. */
  readonly strayCount?: number;
  /** Whether the node surely has no successors. Cheap for one that lies near the node last visited. */
  isLeaf?(node: number): boolean;
  /** Says which nodes come next, so that the waits for their memory overlap. */
  prefetch?(nodes: Uint32Array, from: number, to: number): void;
}

/** Numbers the nodes that exist from 0, with no holes, in their order. */
export interface NodeIndex {
  readonly count: number;
  /** -1 for a number that stands for no node. */
  idOf(node: number): number;
  nodes(): Iterable<Uint32Array>;
}

/** Whether the memory of one node has most likely been fetched with that of the other. */
export function areNear(node: number, other: number): boolean {
  return Math.abs(node - other) < 16;
}

export class NodeSet {
  readonly bits: Int32Array;

  constructor(size: number) {
    this.bits = onHugePages(new Int32Array(Math.ceil(size / 32)));
  }

  has(node: number): boolean {
    return (this.bits[node >>> 5] & (1 << (node & 31))) !== 0;
  }

  /** False if it was there already. */
  add(node: number): boolean {
    const word = this.bits[node >>> 5];
    const bit = 1 << (node & 31);
    this.bits[node >>> 5] = word | bit;
    return (word & bit) === 0;
  }

  delete(node: number): void {
    this.bits[node >>> 5] &= ~(1 << (node & 31));
  }
}

const FIRST_CAPACITY = 1024;

/** A growable list of 32-bit numbers. */
export class NodeList {
  items: Uint32Array;
  length = 0;

  /** Capacity that is never used costs no memory, so a generous one saves the copies. */
  constructor(capacity = FIRST_CAPACITY) {
    this.items = onHugePages(new Uint32Array(Math.max(capacity, FIRST_CAPACITY)));
  }

  push(item: number): void {
    if (this.length === this.items.length) this.items = doubled(this.items);
    this.items[this.length++] = item;
  }

  view(): Uint32Array {
    return this.items.subarray(0, this.length);
  }
}

export function doubled(items: Uint32Array): Uint32Array {
  const larger = onHugePages(new Uint32Array(items.length * 2));
  larger.set(items);
  return larger;
}
