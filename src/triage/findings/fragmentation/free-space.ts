// Which free space of the GC heap cannot be given back, and what stands in its way.
import { groupBy } from '../../../common/group-by.js';
import type { Address } from '../../../common/hex.js';
import type { HeapSpan } from '../../../heap/managed-heap.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { rootsOf } from '../../../heap/roots/roots.js';
import { heapRunsOf } from '../../../heap/walk/census.js';
import { type HeapRun, LARGE_FREE_BLOCK } from '../../../heap/walk/heap-runs.js';

export type FragmentationCause = 'pins' | 'large-objects' | 'pinned-heap' | 'uncompacted';

/** A span is fragmented once this share of it is free. */
const FREE_SHARE = 0.5;

export interface SpanSpace {
  readonly span: HeapSpan;
  readonly runs: readonly HeapRun[];
  readonly freeSize: number;
}

export interface FragmentedArea {
  readonly cause: FragmentationCause;
  readonly freeSize: number;
  /** A lower bound on the number of pieces into which the free space is cut. */
  readonly pieceCount: number;
  /** In or at the objects that stand between the pieces: the pins, or else the object after each large free block. */
  readonly obstacles: readonly Address[];
}

export function spanSpacesOf(clr: ManagedProcess): SpanSpace[] {
  return Array.from(groupBy(heapRunsOf(clr), ({ span }) => span.start).values(), (runs) => ({
    span: runs[0].span,
    runs,
    freeSize: runs.reduce((sum, run) => sum + (run.isFree ? run.end - run.start : run.scatteredFreeBytes), 0),
  }));
}

/** The largest first. Free space in gen0 and gen1 that no pin holds is left out, since the next collection takes it back. */
export function fragmentedAreasOf(clr: ManagedProcess, spaces: readonly SpanSpace[]): FragmentedArea[] {
  const pins = groupBy(pinnedAddresses(clr), (address) => clr.heap.spanAt(address)?.start);
  const causeOf = ({ span, freeSize }: SpanSpace): FragmentationCause | undefined => {
    if (span.generation === 'loh') return 'large-objects';
    if (span.generation === 'poh') return 'pinned-heap';
    if (pins.has(span.start) && freeSize >= (span.end - span.start) * FREE_SHARE) return 'pins';
    return span.generation === 'gen2' ? 'uncompacted' : undefined;
  };
  return [...groupBy(spaces, causeOf)]
    .flatMap(([cause, members]): FragmentedArea[] => {
      if (!cause) return [];
      const freeSize = members.reduce((sum, member) => sum + member.freeSize, 0);
      if (cause === 'pins') {
        const obstacles = members.flatMap(({ span }) => pins.get(span.start) ?? []);
        return [{ cause, freeSize, pieceCount: obstacles.length, obstacles }];
      }
      const runs = members.flatMap((member) => member.runs).filter(({ isFree }) => !isFree);
      const obstacles = runs.filter(({ start, span }) => start > span.start).map(({ start }) => start);
      const scattered = runs.reduce((sum, run) => sum + run.scatteredFreeBytes, 0);
      return [{ cause, freeSize, pieceCount: obstacles.length + Math.floor(scattered / LARGE_FREE_BLOCK), obstacles }];
    })
    .sort((a, b) => b.freeSize - a.freeSize);
}

function pinnedAddresses(clr: ManagedProcess): Set<Address> {
  const pins = rootsOf(clr).filter((root) =>
    root.kind === 'handle' ? root.handleKind.endsWith('Pinned') : root.kind === 'stack' && root.isPinned,
  );
  return new Set(pins.map(({ object }) => object));
}
