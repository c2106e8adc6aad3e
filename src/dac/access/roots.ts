import type { Address } from '../../common/hex.js';

/** The kinds are in the order of the GC's numbers for them. */
export const HANDLE_KINDS = [
  'WeakShort',
  'WeakLong',
  'Strong',
  'Pinned',
  'Variable',
  'RefCounted',
  'Dependent',
  'AsyncPinned',
  'SizedRef',
  'WeakWinRT',
  'WeakInteriorPointer',
  'CrossReference',
] as const;
export type HandleKind = (typeof HANDLE_KINDS)[number];

export interface HandleRecord {
  readonly handle: Address;
  readonly kind: HandleKind;
  /** Never 0. */
  readonly object: Address;
  /** A dependent handle's value, or what else the table keeps beside a handle; 0 for most kinds. */
  readonly secondary: Address;
  /** The count of a ref-counted handle, if the engine knows it. */
  readonly refCount?: number;
}

/** What could be read of a list. */
export interface Findings<T> {
  readonly found: readonly T[];
  /** Why some may be missing. */
  readonly problem?: string;
}

/** A run of object references in the GC's own memory; half-open. */
export interface SlotRange {
  readonly start: Address;
  readonly end: Address;
}

export interface FinalizerQueue {
  /** The objects of gen0, gen1 and gen2 that have a finalizer. The queue does not keep them alive. */
  readonly generations: readonly SlotRange[];
  /** The objects that wait for the finalizer thread. */
  readonly ready: SlotRange;
}

/** The object array in which the runtime keeps one thread's thread statics. */
export interface ThreadStaticArray {
  readonly osId: number;
  readonly slot: Address;
  readonly object: Address;
}

/** A type whose static fields may hold references. */
export interface StaticOwner {
  readonly methodTable: Address;
  /** The address of the type's static references; 0 if it has none, or none yet. */
  readonly gcBase: Address;
  readonly hasThreadStatics: boolean;
}

export interface StackReference {
  /** Never 0. Any address if `isInterior`. */
  readonly object: Address;
  /** 0 for a register. */
  readonly slot: Address;
  /**
   * The frame's `sp` and `ip`, as `clrstack` prints them. For a runtime frame, `sp` is its own address and `ip` is 0.
   */
  readonly sp: Address;
  readonly ip: Address;
  /** 0 for a runtime frame that belongs to no method. */
  readonly methodDesc: Address;
  readonly runtimeFrame?: string;
  /** The register that holds the reference, or the one to which `offset` is added. */
  readonly register?: string;
  readonly offset?: number;
  readonly isInterior: boolean;
  readonly isPinned: boolean;
  /** No GC info describes the frame where it was stopped, and this word may or may not be a reference. */
  readonly isGuess?: boolean;
}

/** A heap's record of the last allocation that it could not serve. */
export interface OutOfMemoryRecord {
  /** The GC's oom_reason; 0 if there was none. */
  readonly reason: number;
  readonly allocationSize: number;
  /** The number of the collection. */
  readonly gcIndex: number;
  /** The GC's failure_get_memory: which request to the system failed, if any, and its size. */
  readonly failure: number;
  readonly failureSize: number;
  readonly isLargeObjectHeap: boolean;
  readonly availablePageFileMb: number;
}

export interface RootAccess {
  /** The handles that point at an object, from every table and in any order. */
  handles(): Findings<HandleRecord>;
  /** The references that keep ComWrappers' native record alive. Undefined where the engine cannot tell. */
  wrapperRefCount(wrapper: Address): number | undefined;
  /** Each heap has one queue. */
  finalizerQueues(): readonly FinalizerQueue[];
  /**
   * The sync blocks of dead objects, which the finalizer thread has yet to free. Undefined if the engine cannot tell.
   */
  syncBlocksToCleanUp(): readonly Address[] | undefined;
  /** Empty before .NET 9, where handles hold those arrays. */
  threadStaticArrays(): Findings<ThreadStaticArray>;
  staticOwners(): readonly StaticOwner[];
  /** The objects in which statics and thread statics lie, and the arrays that lead to them, unless all are object arrays. */
  staticHolders?(): readonly Address[];
  /** The weak handle of the managed LoaderAllocator that a collectible type keeps alive; else 0. */
  loaderAllocatorHandle(methodTable: Address): Address;
  /** What the thread's frames hold, innermost first. */
  stackReferences(osId: number): Findings<StackReference>;
  /** What the DAC's list leaves out: what the runtime holds for the thread, generic contexts, and guesses for a running frame. */
  otherStackReferences(osId: number): Findings<StackReference>;
  /** Each heap has one record. */
  outOfMemory(): readonly OutOfMemoryRecord[];
}
