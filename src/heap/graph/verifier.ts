import { ifReadable } from '../../common/errors.js';
import { type Address, hex } from '../../common/hex.js';
import type { SyncBlockRecord } from '../../dac/access/sync-blocks.js';
import type { ManagedProcess } from '../managed-process.js';
import { syncBlockIndexIn } from '../object-header.js';
import { OBJECT_HEADER } from '../../dac/layout/object-layout.js';
import { objectsContaining } from '../walk/containing.js';
import { HeaderReader } from '../walk/header-reader.js';
import type { HeapGap } from '../walk/heap-walk.js';
import type { ObjectBatch } from '../walk/object-batch.js';
import { NO_CELL } from './heap-cells.js';
import { graphOf, type ObjectGraph } from './object-graph.js';
import { ObjectIndex } from './object-index.js';
import { liveObjectsOf } from './reachability.js';

const WRONG_SIZE = 'has a wrong method table or length: it does not end where the next object starts';

/** Named as in SOS. */
export interface Corruption {
  readonly object: Address;
  readonly failure:
    'InvalidMethodTable' | 'ObjectTooLarge' | 'InvalidObjectReference' | 'FreeObjectReference' | 'SyncBlockMismatch';
  readonly reason: string;
}

/** Checks that each reference leads to the start of an object, and that headers and sync blocks agree. */
export class Verifier {
  /** The ranges in which the walk found no object. */
  readonly gaps: HeapGap[] = [];
  /** A dump that lacks part of the heap lacks method tables too, so no fault found in it would be certain. */
  readonly isWhole: boolean;
  private readonly graph: ObjectGraph;
  private readonly index: ObjectIndex;
  private readonly headers: HeaderReader;
  /** Objects that a reference leads to, and that the walk did not find. */
  private readonly hiddenTargets = new Set<Address>();
  private readonly syncBlocks?: readonly SyncBlockRecord[];

  constructor(private readonly clr: ManagedProcess) {
    this.graph = graphOf(clr);
    this.index = new ObjectIndex(clr, this.graph.cells, (gap) => this.gaps.push(gap));
    this.isWhole = this.gaps.every(({ cause }) => cause !== 'missing');
    this.headers = new HeaderReader(clr.memory);
    this.syncBlocks = ifReadable(() => clr.access.syncBlocks.list());
    if (!this.syncBlocks) clr.reporter.partial('the sync blocks cannot be read, and could not be verified.');
  }

  ofGap({ cause, start, previous }: HeapGap): Corruption[] {
    if (!this.isWhole) return [];
    if (cause === 'size') return [{ object: start, failure: 'ObjectTooLarge', reason: WRONG_SIZE }];
    const doubt = previous === undefined ? '' : `, unless the object before it, ${hex(previous)}, has a wrong one`;
    return [
      {
        object: start,
        failure: 'InvalidMethodTable',
        reason: `has an invalid method table ${hex(this.clr.memory.word(start))}${doubt}`,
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

  /** An object whose wrong size ends just where a later one starts is no obstacle to the walk. References give it away. */
  ofCoveredTargets(): Corruption[] {
    const covering = new Map<Address, Address>();
    for (const [target, { address, type }] of objectsContaining(this.clr, [...this.hiddenTargets]))
      if (!type.isFree && address !== target) covering.set(address, target);
    return Array.from(covering, ([object, target]) => ({
      object,
      failure: 'ObjectTooLarge',
      reason: `has a wrong method table or length: it covers the object at ${hex(target)}`,
    }));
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
      if (!failure || this.mayBeSwept(object)) continue;
      if (target !== NO_CELL && graph.typeOf(target)) this.hiddenTargets.add(graph.cells.addressOf(target));
      const what = failure === 'FreeObjectReference' ? 'contains free object' : 'has a bad member';
      found.push({ object, failure, reason: `${what} at offset ${hex(slot)}: ${hex(clr.memory.word(object + slot))}` });
    }
  }

  /** A background collection frees dead objects one by one, while others still refer to them. */
  private mayBeSwept(object: Address): boolean {
    return this.clr.heap.layout().backgroundPhase === 'sweeping' && !liveObjectsOf(this.clr).has(object);
  }

  private faultOf(target: number): Corruption['failure'] | undefined {
    if (target === NO_CELL) return 'InvalidObjectReference';
    if (this.index.idOf(target) >= 0) return this.graph.typeOf(target)?.isFree ? 'FreeObjectReference' : undefined;
    return 'InvalidObjectReference';
  }

  private checkSyncBlock(object: Address, found: Corruption[]): void {
    if (!this.syncBlocks) return;
    const index = syncBlockIndexIn(this.clr.memory.u32(object + OBJECT_HEADER)) ?? 0;
    const owner = index > 0 ? this.syncBlocks.at(index - 1)?.object : undefined;
    if (owner === object) return;
    found.push({
      object,
      failure: 'SyncBlockMismatch',
      reason: `names sync block ${index}, which belongs to ${owner ? hex(owner) : 'no object'}`,
    });
  }
}
