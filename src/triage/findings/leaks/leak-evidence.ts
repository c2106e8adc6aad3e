import type { HexText } from '../../evidence/evidence-types.js';

/** One object on the way from a root. */
export interface PathStep {
  readonly address: HexText;
  readonly type: string;
  /** The field or element by which the step before holds it: `_items`, `[3].value`. Null on the first step. */
  readonly via: string | null;
  /** More than 1 for a run of one type, such as a linked list, which `address` begins. */
  readonly count: number;
}

/** @definition root */
export interface RootEvidence {
  readonly kind: 'static' | 'threadStatic' | 'stack' | 'handle' | 'finalizer';
  /** `static Shop.Program.Customers`, `local in Shop.Program.Main()`, `strong handle` */
  readonly description: string;
}

/** Where the memory piles up. */
export interface Accumulation {
  /** A cache is a dictionary or the like; a chain is objects that each hold the next; `object` is one large object. */
  readonly kind: 'event' | 'cache' | 'collection' | 'chain' | 'object';
  /** The event or field, with the type that declares it: `Shop.Ticker.Tick`. Null where no field holds it. */
  readonly member: string | null;
  readonly address: HexText;
  readonly type: string;
  /** Its handlers, entries or links. */
  readonly count: number;
}

export interface RetainedType {
  readonly type: string;
  readonly count: number;
  readonly totalSize: number;
}
