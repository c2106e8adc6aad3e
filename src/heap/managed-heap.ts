import { DataError, ifReadable, MissingMemoryError } from '../common/errors.js';
import { extentAt } from '../common/extents.js';
import { type Address, alignDown, prefixedHex } from '../common/hex.js';
import { lazy } from '../common/memo.js';
import type { Reporter } from '../common/reporter.js';
import { SMALLEST_PAGE } from '../common/sizes.js';
import type { DataAccess } from '../dac/access/data-access.js';
import type { AllocationContext, GcLayout, GcSegment, Generation } from '../dac/access/gc.js';
import type { Dump } from '../minidump/dump.js';
import { LARGE_OBJECT_ALIGNMENT, type ObjectLayout } from '../dac/layout/object-layout.js';

export const NO_WHOLE_HEAP = 'the dump has no whole heap';
export const HEAP_DUMP_ADVICE = 'Mini and triage dumps leave it out; take a heap or full dump.';

const GC_WAS_RUNNING = 'a garbage collection was running when the dump was taken';
export const COLLECTION_WARNINGS = {
  marking: `${GC_WAS_RUNNING}. It had moved nothing yet, but may have cleared weak references.`,
  moving: `${GC_WAS_RUNNING}, so objects may be missing or counted twice, and references may be wrong.`,
  background: `${GC_WAS_RUNNING}, in the background. Some dead objects may be gone, and others still refer to them.`,
};

/** A run of objects of one generation: a segment, or part of an ephemeral one. It starts at an object. */
export interface HeapSpan {
  readonly segment: GcSegment;
  readonly generation: Generation;
  readonly start: Address;
  readonly end: Address;
}

/** Where the GC keeps objects. */
export class ManagedHeap {
  constructor(
    private readonly access: Pick<DataAccess, 'gc'>,
    private readonly reporter: Reporter,
    private readonly objectLayout: ObjectLayout,
  ) {}

  readonly layout = lazy((): GcLayout => {
    try {
      return this.access.gc.layout();
    } catch (error) {
      throw error instanceof MissingMemoryError ? new DataError(`${NO_WHOLE_HEAP}. ${HEAP_DUMP_ADVICE}`) : error;
    }
  });

  /**
   * Warns for an answer about a single object, which is right unless a collection has begun to move objects. See also
   * `warnOfCollection`.
   */
  readonly warnOfMoves = lazy((): void => {
    if (ifReadable(this.layout)?.structuresValid === false) this.reporter.partial(COLLECTION_WARNINGS.moving);
  });

  /** The segments, in address order. */
  readonly segments = lazy((): readonly GcSegment[] => {
    this.warnOfMoves();
    const listed = this.layout().heaps.flatMap(({ segments }) => segments);
    const ordered = listed
      .filter((segment) => hasSoundBounds(segment, this.objectLayout))
      .sort((a, b) => a.start - b.start);
    const sound = new Set(ordered.filter(({ end }, index) => end <= (ordered.at(index + 1)?.start ?? Infinity)));
    for (const { address } of listed.filter((segment) => !sound.has(segment)))
      this.reporter.partial(`the GC segment ${prefixedHex(address)} has impossible bounds, and is left out.`);
    return [...sound];
  });

  /** The spans that are not empty, in address order. */
  readonly spans = lazy((): readonly HeapSpan[] =>
    this.segments()
      .flatMap(spansOf)
      .filter(({ start, end }) => start < end),
  );

  /** The allocation contexts, in address order. */
  readonly allocationContexts = lazy((): readonly AllocationContext[] =>
    this.access.gc.allocationContexts().toSorted((a, b) => a.pointer - b.pointer),
  );

  /** Also finds a segment by an address in its reserved part. */
  segmentAt(address: Address): GcSegment | undefined {
    return this.segments().find((segment) => address >= committedStart(segment) && address < segment.reservedEnd);
  }

  /** What the size of each object of a generation is rounded up to. */
  alignmentIn(generation: Generation): number {
    return generation === 'loh' || generation === 'poh' ? LARGE_OBJECT_ALIGNMENT : this.objectLayout.alignment;
  }

  spanAt(address: Address): HeapSpan | undefined {
    return extentAt(this.spans(), address);
  }
}

export function whyNoWholeHeap({ truncation, format, statedKind }: Dump): string {
  if (truncation) return 'The file is truncated.';
  // The offsets in its list of memory have 32 bits, and the writer drops each range that they cannot reach.
  if (format === 'minidump' && statedKind === 'heap')
    return 'A Windows heap dump leaves out what does not fit in 4 GB; take a full dump.';
  return HEAP_DUMP_ADVICE;
}

/** The GC does not record this; a segment's memory begins on the page of its own header, or of its first object. */
export function committedStart({ start }: GcSegment): Address {
  return alignDown(start - 1, SMALLEST_PAGE);
}

function hasSoundBounds({ start, end, reservedEnd, ephemeral }: GcSegment, { alignment }: ObjectLayout): boolean {
  const bounds = [start, ...(ephemeral ? [ephemeral.gen1Start, ephemeral.gen0Start] : []), end];
  return (
    start >= SMALLEST_PAGE &&
    end <= Math.min(reservedEnd, Number.MAX_SAFE_INTEGER) &&
    bounds.every((bound, index) => bound % alignment === 0 && bound >= (bounds[index - 1] ?? 0))
  );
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
