import type { Address } from '../../common/hex.js';

/** An entry of the table in which objects keep what their header cannot hold: a contended monitor, a hash beside a lock. */
export interface SyncBlockRecord {
  /** Indexes start at 1. */
  readonly index: number;
  /** In a free entry, all the members below are 0. */
  readonly isFree: boolean;
  readonly address: Address;
  readonly object: Address;
  readonly isHeld: boolean;
  /** Threads that sleep until they can enter; not those in Monitor.Wait. */
  readonly waiterCount: number;
  /** How often the owner has entered. */
  readonly recursion: number;
  /** The owner's Thread; 0 if there is none, or the runtime has forgotten it. */
  readonly owner: Address;
  /** From .NET 11 on, the System.Threading.Lock that serves as the monitor. It has the state, and the record has none. */
  readonly lock?: Address;
}

export interface SyncBlockAccess {
  /** Every entry that was ever used, in order. */
  list(): readonly SyncBlockRecord[];
}

export function emptySyncBlock(index: number): SyncBlockRecord {
  return { index, isFree: true, address: 0, object: 0, isHeld: false, waiterCount: 0, recursion: 0, owner: 0 };
}
