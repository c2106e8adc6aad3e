import type { Address } from '../../common/hex.js';
import type { ManagedProcess } from '../managed-process.js';
import type { ManagedType } from '../types/managed-type.js';
import type { ObjectBatch } from './object-batch.js';

const SMALLEST_REPORTED = 512 * 1024;

/** Large free blocks in the small object heap that an object keeps from being compacted away. */
export class Fragmentation {
  readonly blocks: { readonly address: Address; readonly size: number; readonly nextType: ManagedType }[] = [];
  private pending?: { address: Address; size: number };

  constructor(private readonly clr: ManagedProcess) {}

  /** An object this large always ends its batch, so only the two ends of a batch need a look. */
  add({ span, count, addresses, sizes, types }: ObjectBatch): void {
    const { all } = this.clr.types;
    const { pending } = this;
    if (pending && pending.address + pending.size === addresses[0] && !all[types[0]].isFree) {
      this.blocks.push({ ...pending, nextType: all[types[0]] });
    }
    const last = count - 1;
    const isReported = span.generation.startsWith('gen') && sizes[last] >= SMALLEST_REPORTED && all[types[last]].isFree;
    this.pending = isReported ? { address: addresses[last], size: sizes[last] } : undefined;
  }
}
