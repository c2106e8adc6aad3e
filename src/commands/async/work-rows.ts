import { hex } from '../../common/hex.js';
import { describeWork, type QueuedWork } from '../../bcl/thread-pool/work-items.js';
import { asHex, type Hex } from '../framework/result.js';
import { pointerDigits } from '../framework/text.js';

export interface WorkRow extends ReturnType<typeof describeWork> {
  readonly queue: QueuedWork['queue'];
  readonly address: Hex;
  readonly type: string;
}

export function workRow({ queue, item }: QueuedWork): WorkRow {
  return { queue, address: asHex(item.address), type: item.type.name, ...describeWork(item) };
}

export function capitalAddress(address: Hex | null): string {
  return hex(address?.value ?? 0, pointerDigits()).toUpperCase();
}

/** The first of each kind of row, with how many there are, the rarest first. */
export function tally<Row>(rows: readonly Row[], keyOf: (row: Row) => string): { first: Row; count: number }[] {
  const tallies = new Map<string, { first: Row; count: number }>();
  for (const row of rows) {
    const key = keyOf(row);
    const known = tallies.get(key);
    if (known) known.count++;
    else tallies.set(key, { first: row, count: 1 });
  }
  return [...tallies.values()].sort((a, b) => a.count - b.count);
}
