import { byStart, type Extent, extentAt, indexAtOrAfter } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';

/** What memory is used for. The order is that of the documentation, and breaks ties in every listing. */
export const MEMORY_KINDS = [
  'gc-objects',
  'gc-free',
  'gc-unused',
  'gc-bookkeeping',
  'loader-heaps',
  'compiled-code',
  'stacks',
  'images',
  'mapped-files',
  'malloc-used',
  'malloc-free',
  'unknown',
] as const;
export type MemoryKind = (typeof MEMORY_KINDS)[number];

/** The kind of the small free blocks that lie scattered in a range of objects or of malloc's blocks. */
export const FREE_KINDS: Partial<Record<MemoryKind, MemoryKind>> = {
  'gc-objects': 'gc-free',
  'malloc-used': 'malloc-free',
};

export interface TaggedRange extends Extent {
  readonly kind: MemoryKind;
  /** Which generation, heap, thread or file it is; empty if nothing more is known. */
  readonly detail: string;
  /** The bytes of the free blocks in it that are too small to be ranges of their own. */
  readonly scatteredFreeBytes?: number;
  /** Set for a second view of memory: the address at which its first byte is counted. */
  readonly viewOf?: Address;
}

/** Sorted, disjoint ranges, to which each source of knowledge adds only what the sources before it have not tagged. */
export class RangeLayers {
  ranges: TaggedRange[] = [];

  add(claims: Iterable<TaggedRange>): void {
    const added: TaggedRange[] = [];
    let covered = 0;
    for (const claim of Array.from(claims).filter(isSound).sort(byStart)) {
      for (const part of this.untagged({ start: Math.max(claim.start, covered), end: claim.end }))
        added.push(part.start === claim.start && part.end === claim.end ? claim : partOf(claim, part));
      covered = Math.max(covered, claim.end);
    }
    if (added.length > 0) this.ranges = this.ranges.concat(added).sort(byStart);
  }

  at(address: Address): TaggedRange | undefined {
    return extentAt(this.ranges, address);
  }

  untagged({ start, end }: Extent): Extent[] {
    const { ranges } = this;
    const parts: Extent[] = [];
    let position = start;
    for (let index = indexAtOrAfter(ranges, start); index < ranges.length && ranges[index].start < end; index++) {
      if (position < ranges[index].start) parts.push({ start: position, end: ranges[index].start });
      position = ranges[index].end;
    }
    if (position < end) parts.push({ start: position, end });
    return parts;
  }

  untaggedIn(extents: readonly Extent[]): Extent[] {
    return extents.flatMap((extent) => this.untagged(extent));
  }
}

/** The parts of sorted, disjoint extents that lie within `bounds`. */
export function overlapping(extents: readonly Extent[], { start, end }: Extent): Extent[] {
  const parts: Extent[] = [];
  for (let index = indexAtOrAfter(extents, start); index < extents.length && extents[index].start < end; index++)
    parts.push({ start: Math.max(extents[index].start, start), end: Math.min(extents[index].end, end) });
  return parts;
}

function isSound({ start, end }: Extent): boolean {
  return start > 0 && start < end && end <= Number.MAX_SAFE_INTEGER;
}

/** Only damage cuts a range that has scattered free blocks, so an even share of them is good enough. */
function partOf(claim: TaggedRange, part: Extent): TaggedRange {
  const share = (part.end - part.start) / (claim.end - claim.start);
  return {
    ...claim,
    ...part,
    scatteredFreeBytes: claim.scatteredFreeBytes && Math.floor(claim.scatteredFreeBytes * share),
  };
}
