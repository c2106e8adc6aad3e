import { DataError, MissingMemoryError } from '../common/errors.js';
import { extentAt } from '../common/extents.js';
import { type Address, alignDown } from '../common/hex.js';
import { lazy } from '../common/memo.js';
import type { AllocationContext, GcAccess, GcLayout, GcSegment, Generation } from '../dac/access/gc.js';

export const NO_WHOLE_HEAP = 'the dump has no whole heap';
export const HEAP_DUMP_ADVICE = 'Mini and triage dumps leave it out; take a heap or full dump.';

const PAGE_SIZE = 4096;
const FROZEN_HEADER_SIZE = 8;

/** A run of objects of one generation: a segment, or part of an ephemeral one. It starts at an object. */
export interface HeapSpan {
  readonly segment: GcSegment;
  readonly generation: Generation;
  readonly start: Address;
  readonly end: Address;
}

/** Where the GC keeps objects. */
export class ManagedHeap {
  constructor(private readonly gc: GcAccess) {}

  readonly layout = lazy((): GcLayout => {
    try {
      return this.gc.layout();
    } catch (error) {
      throw error instanceof MissingMemoryError ? new DataError(`${NO_WHOLE_HEAP}. ${HEAP_DUMP_ADVICE}`) : error;
    }
  });

  /** In address order. */
  readonly segments = lazy((): readonly GcSegment[] =>
    this.layout()
      .heaps.flatMap(({ segments }) => segments)
      .sort((a, b) => a.start - b.start),
  );

  /** In address order, without the empty ones. */
  readonly spans = lazy((): readonly HeapSpan[] =>
    this.segments()
      .flatMap(spansOf)
      .filter(({ start, end }) => start < end),
  );

  /** In address order. */
  readonly allocationContexts = lazy((): readonly AllocationContext[] =>
    this.gc.allocationContexts().toSorted((a, b) => a.pointer - b.pointer),
  );

  spanAt(address: Address): HeapSpan | undefined {
    return extentAt(this.spans(), address);
  }
}

/** The GC does not record this; a segment's memory begins on the page of its own header, or of its first object. */
export function committedStart({ start, generation }: GcSegment): Address {
  if (generation === 'foh') return start - FROZEN_HEADER_SIZE;
  return alignDown(start - 1, PAGE_SIZE);
}

function spansOf(segment: GcSegment): HeapSpan[] {
  const { generation, start, end, ephemeral } = segment;
  if (!ephemeral) return [{ segment, generation, start, end }];
  return [
    { segment, generation: 'gen2', start, end: ephemeral.gen1Start },
    { segment, generation: 'gen1', start: ephemeral.gen1Start, end: ephemeral.gen0Start },
    { segment, generation: 'gen0', start: ephemeral.gen0Start, end },
  ];
}
