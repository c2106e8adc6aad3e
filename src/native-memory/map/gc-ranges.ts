import { alignDown, alignUp } from '../../common/hex.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import { committedStart, type HeapSpan } from '../../heap/managed-heap.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { handlesOf } from '../../heap/roots/handles.js';
import { heapRunsOf } from '../../heap/walk/census.js';
import type { TaggedRange } from './ranges.js';

/** HANDLE_SEGMENT_SIZE in gc/handletableconstants.h. A segment is aligned to its size. */
const HANDLE_SEGMENT_SIZE = 0x1_0000;

function detailOf(clr: ManagedProcess, { generation, segment }: Pick<HeapSpan, 'generation' | 'segment'>): string {
  return clr.heap.layout().server && generation !== 'foh' ? `${generation} of heap ${segment.heap}` : generation;
}

/** The objects and free blocks, as the heap walk finds them. */
export function objectRanges(clr: ManagedProcess): TaggedRange[] {
  return heapRunsOf(clr).map(({ span, start, end, isFree, scatteredFreeBytes }): TaggedRange => {
    const detail = detailOf(clr, span);
    return isFree
      ? { start, end, kind: 'gc-free', detail }
      : { start, end, kind: 'gc-objects', detail, scatteredFreeBytes };
  });
}

/** Space that threads have claimed for their next objects. */
export function allocationRanges(clr: ManagedProcess): TaggedRange[] {
  return clr.heap
    .allocationContexts()
    .filter(({ pointer, limit }) => limit <= (clr.heap.spanAt(pointer)?.end ?? 0))
    .map(({ pointer, limit }) => ({ start: pointer, end: limit, kind: 'gc-unused', detail: 'allocation context' }));
}

/** What the walk could not read counts as objects, and the rest of each segment as unused. */
export function* segmentRanges(clr: ManagedProcess): Generator<TaggedRange> {
  for (const segment of clr.heap.segments()) {
    const { generation, start, end, reservedEnd } = segment;
    const detail = detailOf(clr, { generation, segment });
    yield { start: committedStart(segment), end: start, kind: 'gc-bookkeeping', detail: `header of ${detail}` };
    yield { start, end, kind: 'gc-objects', detail };
    yield { start: end, end: reservedEnd, kind: 'gc-unused', detail: `end of ${detail}` };
  }
}

/** The GC's tables, and the regions that belong to no generation. */
export function* reservationRanges(clr: ManagedProcess): Generator<TaggedRange> {
  const { bookkeeping, regionSpace } = clr.access.gc.reservations();
  for (const { start, end } of bookkeeping)
    yield { start, end: alignUp(end, SMALLEST_PAGE), kind: 'gc-bookkeeping', detail: 'card tables and mark array' };
  if (regionSpace) yield { ...regionSpace, kind: 'gc-unused', detail: 'free regions' };
}

export function handleTableRanges(clr: ManagedProcess): TaggedRange[] {
  const starts = new Set<number>();
  for (const { handle } of handlesOf(clr)) starts.add(alignDown(handle, HANDLE_SEGMENT_SIZE));
  return Array.from(starts, (start) => ({
    start,
    end: start + HANDLE_SEGMENT_SIZE,
    kind: 'gc-bookkeeping',
    detail: 'handle table',
  }));
}
