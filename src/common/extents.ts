/** The positions from `start` up to, but not including, `end`. */
export interface Extent {
  readonly start: number;
  readonly end: number;
}

/** In sorted, disjoint extents: the index of the one that holds `position`, else of the next one, else the length. */
export function indexAtOrAfter(extents: readonly Extent[], position: number): number {
  let low = 0;
  let high = extents.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (extents[middle].end <= position) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The one of the sorted, disjoint extents that holds `position`. */
export function extentAt<T extends Extent>(extents: readonly T[], position: number): T | undefined {
  const extent = extents.at(indexAtOrAfter(extents, position));
  return extent && extent.start <= position ? extent : undefined;
}

export function lengthOf({ start, end }: Extent): number {
  return end - start;
}

export function totalLength(extents: Iterable<Extent>): number {
  let length = 0;
  for (const { start, end } of extents) length += end - start;
  return length;
}

export function byStart(a: Extent, b: Extent): number {
  return a.start - b.start;
}

export function overlap(a: Extent, b: Extent): boolean {
  return a.start < b.end && b.start < a.end;
}

/** Sorted, without those that are empty, overlap an earlier one, or reach beyond the addresses of any process. */
export function disjoint<T extends Extent>(extents: readonly T[]): T[] {
  let covered = 0;
  return extents
    .toSorted((a, b) => a.start - b.start)
    .filter(({ start, end }) => start >= covered && start < end && Number.isSafeInteger(end) && (covered = end) > 0);
}
