import type { Generation } from '../../dac/access/gc.js';
import type { HandleKind } from '../../dac/access/roots.js';

/** Conditions that must all hold. */
export interface ObjectFilter {
  /** Part of the type's name, in its case. */
  readonly type?: string;
  /** Exactly one type. */
  readonly methodTable?: number;
  readonly generation?: Generation;
  readonly minSize?: number;
  readonly maxSize?: number;
  /** An expression on the object's fields, as in `dumpheap -where`. */
  readonly where?: string;
  /** True for what a root reaches. False for all else, free blocks included. */
  readonly isLive?: boolean;
}

export interface HeapObject {
  readonly address: number;
  readonly type: string;
  readonly methodTable: number;
  readonly size: number;
  readonly generation: Generation;
}

export interface TypeStatistic {
  readonly type: string;
  readonly methodTable: number;
  readonly count: number;
  readonly totalSize: number;
}

/** How one root keeps an object alive. */
export interface RootPath {
  /** A static is a slot in an array of the runtime, which a handle holds. */
  readonly kind: 'handle' | 'threadStatic' | 'finalizer' | 'stack';
  /** For a root on a stack or in a thread static. */
  readonly osId: number | undefined;
  /** From the object that the root holds to the one asked for. `via` is the field, element or static that holds each. */
  readonly steps: readonly { readonly address: number; readonly type: string; readonly via: string | undefined }[];
}

/** A reference from outside the heap. Each static that holds an object is a root of its own. */
export interface Root {
  readonly kind: RootPath['kind'];
  /** Of the object that the root holds. */
  readonly address: number;
  /** Undefined if the object is missing from the dump. */
  readonly type: string | undefined;
  /** The name of a static or a thread static. */
  readonly via: string | undefined;
  readonly handleKind: HandleKind | undefined;
  /** For a root on a stack or in a thread static. */
  readonly osId: number | undefined;
  /** For a root on a stack. */
  readonly method: string | undefined;
}

/** An edge of the object graph, with the object at its other end. */
export interface Reference {
  readonly address: number;
  /** Undefined where the reference leads to no readable object. */
  readonly type: string | undefined;
  readonly kind: 'field' | 'element' | 'static' | 'threadStatic' | 'dependentHandle' | 'loaderAllocator';
  /** `_items`, `[3].value`, `Shop.Program.Customers`; undefined for the last two kinds. */
  readonly via: string | undefined;
}

export interface RetainingObject extends HeapObject {
  readonly retainedSize: number;
}
