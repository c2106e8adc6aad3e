import { ifReadable } from '../../common/errors.js';
import { type Address, hex } from '../../common/hex.js';
import type { SyncBlockRecord } from '../../dac/access/sync-blocks.js';
import type { ManagedProcess } from '../managed-process.js';
import { syncBlockIndexIn } from '../object-header.js';
import { ObjectLayout } from '../object-layout.js';
import { HeaderReader } from '../walk/header-reader.js';
import type { HeapGap } from '../walk/heap-walk.js';
import type { ObjectBatch } from '../walk/object-batch.js';
import { NO_CELL } from './heap-cells.js';
import { graphOf, type ObjectGraph } from './object-graph.js';
import { ObjectIndex } from './object-index.js';

/** Named as in SOS. */
export interface Corruption {
  readonly object: Address;
  readonly failure:
    'InvalidMethodTable' | 'ObjectTooLarge' | 'InvalidObjectReference' | 'FreeObjectReference' | 'SyncBlockMismatch';
  readonly reason: string;
}

/** Checks that each reference leads to the start of an object, and that headers and sync blocks agree. */
export class Verifier {
  /** Where the walk found no object. */
  readonly gaps: HeapGap[] = [];
  /** A dump that lacks part of the heap lacks method tables too, so no fault found in it would be certain. */
  readonly isWhole: boolean;
  private readonly graph: ObjectGraph;
  private readonly index: ObjectIndex;
  private readonly headers: HeaderReader;
  private readonly syncBlocks?: readonly SyncBlockRecord[];

  constructor(private readonly clr: ManagedProcess) {
    this.graph = graphOf(clr);
    this.index = new ObjectIndex(clr, this.graph.cells, (gap) => this.gaps.push(gap));
    this.isWhole = this.gaps.every(({ cause }) => cause !== 'missing');
    this.headers = new HeaderReader(clr.memory);
    this.syncBlocks = ifReadable(() => clr.access.syncBlocks.list());
    if (!this.syncBlocks) clr.reporter.partial('the sync blocks cannot be read, and could not be verified.');
  }

  ofGap({ cause, start }: HeapGap): Corruption[] {
    if (!this.isWhole) return [];
    if (cause === 'size')
      return [{ object: start, failure: 'ObjectTooLarge', reason: 'is too large: it would end beyond its segment' }];
    return [
      {
        object: start,
        failure: 'InvalidMethodTable',
        reason: `has an invalid method table ${hex(this.clr.memory.u64(start))}`,
      },
    ];
  }

  ofBatch(batch: ObjectBatch): Corruption[] {
    const found: Corruption[] = [];
    if (!this.isWhole) return found;
    for (let index = 0; index < batch.count; index++) this.checkReferences(batch.addresses[index], found);
    for (const index of this.headers.select(batch, (header) => syncBlockIndexIn(header) !== undefined)) {
      if (!this.clr.types.all[batch.types[index]].isFree) this.checkSyncBlock(batch.addresses[index], found);
    }
    return found;
  }

  private checkReferences(object: Address, found: Corruption[]): void {
    const { graph, clr } = this;
    const node = graph.nodeOf(object);
    const strayCount = graph.strayCount;
    let isSound = true;
    for (let edge = graph.edgesOf(node) - 1; edge >= 0; edge--)
      isSound &&= this.faultOf(graph.targets[edge]) === undefined;
    if (isSound && graph.strayCount === strayCount) return;
    for (const { target, slot } of graph.describedEdgesOf(node)) {
      const failure = slot >= 0 && this.faultOf(target);
      if (!failure) continue;
      const what = failure === 'FreeObjectReference' ? 'contains free object' : 'has a bad member';
      found.push({ object, failure, reason: `${what} at offset ${hex(slot)}: ${hex(clr.memory.u64(object + slot))}` });
    }
  }

  private faultOf(target: number): Corruption['failure'] | undefined {
    if (target === NO_CELL) return 'InvalidObjectReference';
    if (this.index.idOf(target) >= 0) return this.graph.typeOf(target)?.isFree ? 'FreeObjectReference' : undefined;
    return 'InvalidObjectReference';
  }

  private checkSyncBlock(object: Address, found: Corruption[]): void {
    if (!this.syncBlocks) return;
    const index = syncBlockIndexIn(this.clr.memory.u32(object + ObjectLayout.header)) ?? 0;
    const owner = index > 0 ? this.syncBlocks.at(index - 1)?.object : undefined;
    if (owner === object) return;
    found.push({
      object,
      failure: 'SyncBlockMismatch',
      reason: `names sync block ${index}, which belongs to ${owner ? hex(owner) : 'no object'}`,
    });
  }
}
