import type { Address } from '../../common/hex.js';

/** A thread that the runtime knows. */
export interface ThreadRecord {
  /** The runtime's native Thread. */
  readonly address: Address;
  /** Also what a thin lock records as its owner. */
  readonly managedId: number;
  /** 0 before the thread starts and after it ends. */
  readonly osId: number;
  readonly state: number;
  readonly isCooperative: boolean;
  readonly allocationPointer: Address;
  readonly allocationLimit: Address;
}

export interface ThreadAccess {
  /** In the thread store's order. */
  list(): readonly ThreadRecord[];
}
