import { createHash } from 'node:crypto';
import type { Address } from '../../common/hex.js';
import type { ManagedProcess } from '../managed-process.js';
import { ObjectLayout } from '../object-layout.js';
import type { ObjectBatch } from './object-batch.js';

const LONGEST_KEPT = 1024;
const HASHED_AT_ONCE = 1 << 20;

export interface StringTotal {
  count: number;
  totalSize: number;
  readonly length: number;
  /** At most its first 1,024 characters. */
  readonly text: string;
}

/** Counts and bytes per distinct text, over batches that hold only strings. */
export class StringTotals {
  private readonly totals = new Map<string, StringTotal>();

  constructor(private readonly clr: ManagedProcess) {}

  add({ count, addresses, sizes }: ObjectBatch): void {
    const { memory } = this.clr;
    for (let index = 0; index < count; index++) {
      const characters = addresses[index] + ObjectLayout.characters;
      const length = memory.u32(addresses[index] + ObjectLayout.length);
      const text = memory.utf16(characters, Math.min(length, LONGEST_KEPT));
      const key = length > LONGEST_KEPT ? text + this.digest(characters, length * 2) : text;
      const total = this.totals.get(key) ?? { count: 0, totalSize: 0, length, text };
      if (total.count++ === 0) this.totals.set(key, total);
      total.totalSize += sizes[index];
    }
  }

  list(): StringTotal[] {
    return [...this.totals.values()];
  }

  private digest(start: Address, size: number): string {
    const hash = createHash('sha256');
    for (let done = 0; done < size; done += HASHED_AT_ONCE) {
      hash.update(this.clr.memory.bytes(start + done, Math.min(HASHED_AT_ONCE, size - done)));
    }
    return hash.digest('base64');
  }
}
