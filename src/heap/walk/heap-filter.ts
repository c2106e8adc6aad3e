import type { Address } from '../../common/hex.js';
import type { GcSegment, Generation } from '../../dac/access/gc.js';
import type { HeapSpan } from '../managed-heap.js';
import type { ManagedProcess } from '../managed-process.js';
import type { ManagedType } from '../types/managed-type.js';
import { type HeapGap, walkHeap } from './heap-walk.js';
import type { ObjectBatch } from './object-batch.js';

/** Which part of the heap. */
export interface HeapPart {
  readonly heap?: number;
  /** The GC's record of a segment, or any address inside it. */
  readonly segment?: Address;
  /** Selects objects by where they start; half-open. */
  readonly range?: { readonly start: Address; readonly end: Address };
}

/** Some of the heap's objects, such as the live ones. */
export interface ObjectSelection {
  /** False if none of the span's objects is selected. */
  touches(span: HeapSpan): boolean;
  /** Drops the objects that are not selected. */
  retain(batch: ObjectBatch): void;
}

/** Conditions that must all hold. */
export interface HeapFilter extends HeapPart {
  readonly generation?: Generation;
  /** Asked once per type. */
  readonly type?: (type: ManagedType) => boolean;
  readonly minSize?: number;
  readonly maxSize?: number;
  readonly within?: ObjectSelection;
}

export function segmentIsIn(part: HeapPart, segment: GcSegment): boolean {
  const { heap, segment: named, range } = part;
  return (
    (heap === undefined || segment.heap === heap) &&
    (named === undefined || named === segment.address || (named >= segment.start && named < segment.committedEnd)) &&
    (range === undefined || (range.start < segment.end && range.end > segment.start))
  );
}

function spansIn(clr: ManagedProcess, filter: HeapFilter): HeapSpan[] {
  const { generation, within } = filter;
  return clr.heap
    .spans()
    .filter(
      (span) =>
        segmentIsIn(filter, span.segment) &&
        span.generation === (generation ?? span.generation) &&
        (within?.touches(span) ?? true),
    );
}

/** The heap walk, less what the filter leaves out. Segments that cannot match are not read. */
export function* filteredObjects(
  clr: ManagedProcess,
  filter: HeapFilter,
  onGap?: (gap: HeapGap) => void,
): Generator<ObjectBatch> {
  const keep = objectTest(clr, filter);
  for (const batch of walkHeap(clr, spansIn(clr, filter), onGap)) {
    filter.within?.retain(batch);
    if (keep) batch.retain(keep);
    if (batch.count > 0) yield batch;
  }
}

function objectTest(
  clr: ManagedProcess,
  filter: HeapFilter,
): ((address: Address, size: number, type: number) => boolean) | undefined {
  const { type, range, minSize = 0, maxSize = Infinity } = filter;
  if (!type && !range && minSize === 0 && maxSize === Infinity) return undefined;
  const { start, end } = range ?? { start: 0, end: Infinity };
  const verdicts: boolean[] = [];
  return (address, size, typeIndex) =>
    size >= minSize &&
    size <= maxSize &&
    address >= start &&
    address < end &&
    (!type || (verdicts[typeIndex] ??= type(clr.types.all[typeIndex])));
}
