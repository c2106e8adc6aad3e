import { alignUp } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { HeapSpan } from '../managed-heap.js';
import { ManagedObject } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import type { ManagedType } from '../types/managed-type.js';
import { type HeapRun, HeapRuns } from './heap-runs.js';
import { walkHeap } from './heap-walk.js';
import type { ObjectBatch } from './object-batch.js';
import { type TypeTotal, TypeTotals } from './type-totals.js';

/** What one walk tells of the whole heap, so that the instances of a few types can be found without another. */
class Census {
  readonly totals: readonly TypeTotal[];
  readonly runs = new HeapRuns();
  /** The part of the heap that each batch of the walk covered. */
  private readonly blocks: HeapSpan[] = [];
  /** By type index, the blocks in which the type occurs. */
  private readonly blocksOfType: number[][] = [];
  /** For each type index, the number of the last block that has the type, plus one. */
  private lastBlocks = new Int32Array(0);
  /** The index of the type of free blocks, once the walk has met one. */
  private freeType = -1;

  constructor(private readonly clr: ManagedProcess) {
    const totals = new TypeTotals(clr.types);
    for (const batch of walkHeap(clr)) {
      totals.add(batch);
      this.addBlock(batch);
      const hasFree = this.lastBlocks[this.freeType] === this.blocks.length;
      this.runs.add(batch, hasFree ? this.freeType : -1, clr.heap.alignmentIn(batch.span.generation));
    }
    this.totals = totals.list().filter(({ type }) => !type.isFree);
  }

  /** The blocks that hold any of the types, in address order. */
  blocksWith(types: readonly ManagedType[]): HeapSpan[] {
    const indexes = new Set(types.flatMap(({ index }) => this.blocksOfType[index]));
    return [...indexes].sort((a, b) => a - b).map((index) => this.blocks[index]);
  }

  private addBlock({ span, count, addresses, sizes, types }: ObjectBatch): void {
    const end = addresses[count - 1] + alignUp(sizes[count - 1], this.clr.heap.alignmentIn(span.generation));
    const blockCount = this.blocks.push({ ...span, start: addresses[0], end: Math.min(end, span.end) });
    if (this.lastBlocks.length < this.clr.types.all.length)
      this.lastBlocks = new Int32Array(this.clr.types.all.length * 2);
    const { lastBlocks, blocksOfType } = this;
    for (let index = 0; index < count; index++) {
      const type = types[index];
      if (lastBlocks[type] === blockCount) continue;
      lastBlocks[type] = blockCount;
      if (this.clr.types.all[type].isFree) this.freeType = type;
      (blocksOfType[type] ??= []).push(blockCount - 1);
    }
  }
}

const censusOf = perOwner((clr: ManagedProcess) => new Census(clr));

/** The count and size of each type that is on the heap, garbage included. The heap is walked once for all callers. */
export function heapTotalsOf(clr: ManagedProcess): readonly TypeTotal[] {
  return censusOf(clr).totals;
}

/** The heap as runs of objects and of free space, in address order. */
export function heapRunsOf(clr: ManagedProcess): readonly Readonly<HeapRun>[] {
  return censusOf(clr).runs.runs;
}

/**
 * The objects of the wanted types in address order, garbage included; `liveObjectsOf` tells which are alive. Only the
 * blocks that hold such objects are read again. `isWanted` is asked once for each type on the heap.
 */
export function* instancesOf(clr: ManagedProcess, isWanted: (type: ManagedType) => boolean): Generator<ManagedObject> {
  const census = censusOf(clr);
  const wanted = census.totals.map(({ type }) => type).filter(isWanted);
  const isIncluded = new Uint8Array(clr.types.all.length);
  for (const { index } of wanted) isIncluded[index] = 1;
  // The first walk has reported the gaps.
  for (const batch of walkHeap(clr, census.blocksWith(wanted), () => {})) {
    const { addresses, types } = batch;
    for (let index = 0; index < batch.count; index++)
      if (isIncluded[types[index]] === 1) yield new ManagedObject(clr, clr.types.all[types[index]], addresses[index]);
  }
}
