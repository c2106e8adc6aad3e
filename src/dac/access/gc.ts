import type { Extent } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';

/** The generations in the order of their numbers: `-gen 3` is the large object heap. `foh` holds frozen objects. */
export const GENERATIONS = ['gen0', 'gen1', 'gen2', 'loh', 'poh', 'foh'] as const;
export type Generation = (typeof GENERATIONS)[number];

/** The phases in the order of their numbers. The next number means that no background collection is running. */
export const BACKGROUND_PHASES = ['marking', 'sweeping'] as const;

/** A region, or a segment of the older GC. */
export interface GcSegment {
  /** The GC's own record of it. */
  readonly address: Address;
  readonly heap: number;
  /** An ephemeral segment, which only the older GC has, counts as gen2 up to `ephemeral.gen1Start`. */
  readonly generation: Generation;
  readonly ephemeral?: { readonly gen1Start: Address; readonly gen0Start: Address };
  /** The address of the first object. */
  readonly start: Address;
  /** The end of the last object. */
  readonly end: Address;
  readonly committedEnd: Address;
  readonly reservedEnd: Address;
}

export interface GcHeap {
  readonly index: number;
  /** 0 under the workstation GC. */
  readonly address: Address;
  /** The lists of gen0 to poh, one after the other, each in the GC's order. */
  readonly segments: readonly GcSegment[];
}

export interface GcLayout {
  readonly server: boolean;
  readonly regions: boolean;
  /** False while a collection was changing the heap. */
  readonly structuresValid: boolean;
  /** The phase of a background collection, during which the program keeps running. */
  readonly backgroundPhase?: (typeof BACKGROUND_PHASES)[number];
  /** The DATAS setting; undefined where the GC does not have or publish it. */
  readonly dynamicAdaptationMode?: number;
  readonly heaps: readonly GcHeap[];
}

/** Heap space that a thread has claimed and not yet filled. */
export interface AllocationContext {
  readonly pointer: Address;
  readonly limit: Address;
}

/** How many counters each of a heap's arrays has, from gcinterface.dac.h. */
export const COUNTER_LENGTHS = { dataPoints: 9, compactReasons: 11, expandMechanisms: 6, otherMechanisms: 2 };
export const GLOBAL_MECHANISM_COUNT = 6;

/** How often the GC has done each of several things since the process began. */
export interface GcCounters {
  /** Empty under the server GC, which does not publish them. */
  readonly mechanisms: readonly number[];
  readonly heaps: readonly Readonly<Record<keyof typeof COUNTER_LENGTHS, readonly number[]>>[];
}

/** The address space that the GC holds beside its segments. */
export interface GcReservations {
  /** The card table, the brick table, the mark array and their like, which share one reservation. */
  readonly bookkeeping: readonly Extent[];
  /** The addresses from which all regions are cut. Undefined under the older GC. */
  readonly regionSpace?: Extent;
}

export interface GcAccess {
  layout(): GcLayout;
  counters(): GcCounters;
  reservations(): GcReservations;
  /** The allocation contexts in use, in any order: those of threads and heaps, and the global one. */
  allocationContexts(): readonly AllocationContext[];
}
