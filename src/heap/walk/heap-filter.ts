import type { Address } from '../../common/hex.js';
import type { GcSegment, Generation } from '../../dac/access/gc.js';
import type { HeapSpan } from '../managed-heap.js';
import type { ManagedProcess } from '../managed-process.js';
import type { ManagedType } from '../types/managed-type.js';
import { walkHeap } from './heap-walk.js';
import type { ObjectBatch } from './object-batch.js';

/** Which part of the heap. */
export interface HeapPart {
  readonly heap?: number;
  /** The GC's record of a segment, or any address inside it. */
  readonly segment?: Address;
  /** Selects objects by where they start; half-open. */
  readonly range?: { readonly start: Address; readonly end: Address };
}

/** Conditions that must all hold. */
export interface HeapFilter extends HeapPart {
  readonly generation?: Generation;
  /** Asked once per type. */
  readonly type?: (type: ManagedType) => boolean;
  readonly minSize?: number;
  readonly maxSize?: number;
  /** Asked per object, after the other conditions. */
  readonly object?: (address: Address) => boolean;
}

export function segmentIsIn(part: HeapPart, segment: GcSegment): boolean {
  const { heap, segment: named, range } = part;
  return (
    (heap === undefined || segment.heap === heap) &&
    (named === undefined || named === segment.address || (named >= segment.start && named < segment.committedEnd)) &&
    (range === undefined || (range.start < segment.end && range.end > segment.start))
  );
}

export function spansIn(clr: ManagedProcess, filter: HeapFilter): HeapSpan[] {
  return clr.heap
    .spans()
    .filter(
      ({ segment, generation }) => segmentIsIn(filter, segment) && (filter.generation ?? generation) === generation,
    );
}

/** The heap walk, less what the filter leaves out. Segments that cannot match are not read. */
export function* filteredObjects(clr: ManagedProcess, filter: HeapFilter): Generator<ObjectBatch> {
  const keep = objectTest(clr, filter);
  for (const batch of walkHeap(clr, spansIn(clr, filter))) {
    if (keep) batch.retain(keep);
    if (batch.count > 0) yield batch;
  }
}

function objectTest(
  clr: ManagedProcess,
  filter: HeapFilter,
): ((address: Address, size: number, type: number) => boolean) | undefined {
  const { type, object, range, minSize = 0, maxSize = Infinity } = filter;
  if (!type && !object && !range && minSize === 0 && maxSize === Infinity) return undefined;
  const { start, end } = range ?? { start: 0, end: Infinity };
  const verdicts: boolean[] = [];
  return (address, size, typeIndex) =>
    size >= minSize &&
    size <= maxSize &&
    address >= start &&
    address < end &&
    (!type || (verdicts[typeIndex] ??= type(clr.types.all[typeIndex]))) &&
    (!object || object(address));
}
