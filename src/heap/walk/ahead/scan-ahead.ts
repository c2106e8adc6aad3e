import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import type * as WorkerThreads from 'node:worker_threads';
import { bundledScript } from '../../../common/bundled-script.js';
import type { Address } from '../../../common/hex.js';
import type { HeapSpan } from '../../managed-heap.js';
import type { ManagedProcess } from '../../managed-process.js';
import { MOST_OBJECTS_IN_BLOCK } from '../block-scanner.js';
import { ObjectBatch } from '../object-batch.js';
import { shapesOf } from '../shape-table.js';
import { Claim, type HelperData, Ring, SLOT_COUNT, State } from './ring.js';

/** A thread takes as long to start as walking this much does. */
const SMALLEST_HELPED_WALK = 192 << 20;

/** The heap walk's use of a second processor. See walk-helper.main.ts. */
export class ScanAhead {
  private readonly ring: Ring;
  private readonly worker: WorkerThreads.Worker;
  private sentTypeCount = 0;
  private lastTypeCount = 0;

  private constructor(
    private readonly clr: ManagedProcess,
    private readonly spans: readonly HeapSpan[],
  ) {
    this.ring = Ring.create(spans.length);
    // What lies in an allocation context may look like objects.
    for (const { pointer } of clr.heap.allocationContexts()) {
      const span = spans.findIndex(({ start, end }) => pointer >= start && pointer < end);
      if (span >= 0) this.ring.claims[span] = Claim.main;
    }
    const { fileDescriptor, ranges } = clr.dump;
    const workerData: HelperData = {
      shared: this.ring.shared,
      spans: spans.map(({ start, end, generation }) => ({ start, end, alignment: clr.heap.alignmentIn(generation) })),
      pointerSize: clr.memory.pointerSize,
      fileDescriptor,
      ranges,
    };
    const { Worker } = createRequire(import.meta.url)('node:worker_threads') as typeof WorkerThreads;
    this.worker = new Worker(bundledScript('walk-helper', 'cjs'), {
      workerData,
      execArgv: [],
      stdout: true,
      stderr: true,
      trackUnmanagedFds: false,
    });
    this.worker.on('error', () => {}).unref();
  }

  /** Undefined where a helper would not repay its start, or cannot be had. */
  static start(clr: ManagedProcess, spans: readonly HeapSpan[], totalBytes: number): ScanAhead | undefined {
    if (totalBytes < SMALLEST_HELPED_WALK || spans.length <= SLOT_COUNT || availableParallelism() < 2) return undefined;
    try {
      return new ScanAhead(clr, spans);
    } catch {
      return undefined;
    }
  }

  /** The batches that the helper made of a span, if any. Returns the address from which the caller walks on. */
  *batchesOf(index: number): Generator<ObjectBatch, Address> {
    const { state, claims, slots } = this.ring;
    const span = this.spans[index];
    Atomics.store(state, State.mainSpan, index);
    this.sendShapes();
    // Doing again what the helper has begun is quicker than waiting for it.
    if (Atomics.exchange(claims, index, Claim.main) !== Number(Claim.scanned)) return span.start;

    const { summary, blocks } = slots[Atomics.load(state, State.slotsRead) % SLOT_COUNT];
    for (let block = 0; summary[block + 1] > 0; block++) {
      const batch = new ObjectBatch(MOST_OBJECTS_IN_BLOCK, span, blocks[block]);
      batch.count = summary[block + 1] | 0;
      yield batch;
    }
    const [stoppedAt] = summary;
    this.releaseSlots(1);
    return stoppedAt;
  }

  stop(): void {
    Atomics.store(this.ring.state, State.isStopped, 1);
    this.releaseSlots(SLOT_COUNT);
  }

  private releaseSlots(count: number): void {
    Atomics.add(this.ring.state, State.slotsRead, count);
    Atomics.notify(this.ring.state, State.slotsRead);
  }

  /** Shapes are sent only after a span that brought no new type, because each copy of a large table costs megabytes. */
  private sendShapes(): void {
    const { entries, typeCount } = shapesOf(this.clr);
    if (typeCount === this.lastTypeCount && typeCount !== this.sentTypeCount) {
      this.worker.postMessage(entries);
      this.sentTypeCount = typeCount;
    }
    this.lastTypeCount = typeCount;
  }
}
