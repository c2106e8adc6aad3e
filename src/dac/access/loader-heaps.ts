import type { Address } from '../../common/hex.js';

/** Address space that a heap has reserved. */
export interface HeapBlock {
  readonly start: Address;
  readonly size: number;
  /** The block that the heap allocates from; it will not use the rest of any other. */
  readonly isCurrent: boolean;
}

export interface NativeHeap {
  /** The runtime's name for it: `HighFrequencyHeap`, `LoaderCodeHeap`. */
  readonly kind: string;
  /** Newest first. */
  readonly blocks: readonly HeapBlock[];
}

/** The memory in which the runtime keeps types, methods, stubs and code. */
export interface LoaderHeapAccess {
  ofAllocator(loaderAllocator: Address): readonly NativeHeap[];
  ofCode(): { readonly jitManager: Address; readonly heaps: readonly NativeHeap[] };
}
