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

/**
 * What the programmer would call the owner: one of the program's statics, a singleton of the container, or else a root.
 * @definition owner
 */
export interface OwnerEvidence {
  readonly kind: 'singleton' | 'container' | 'static' | 'threadStatic' | 'stack' | 'handle' | 'finalizer';
  /** `singleton Shop.Basket`, `the root container`, or as for a root. */
  readonly description: string;
  /** From the owner's object to what it holds. */
  readonly path: readonly PathStep[];
}

export interface Holding {
  readonly root: RootEvidence | null;
  readonly path: readonly PathStep[];
  readonly owner?: OwnerEvidence;
}

/** A structure of the framework that keeps items for the program. */
export interface StructureEvidence {
  readonly kind:
    'memory-cache' | 'root-disposables' | 'scope-disposables' | 'registrations' | 'tracked-entities' | 'timers';
  /** The commonest types of its items, or their callbacks. */
  readonly items: readonly { readonly name: string; readonly count: number }[];
}

/** Objects of one type that each have the accumulation's member. */
export interface HoldersEvidence {
  readonly type: string;
  readonly count: number;
  /** The fields, singletons or roots that hold them. */
  readonly heldBy: readonly string[];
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
