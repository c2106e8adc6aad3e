import { type Extent, extentAt } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import { ManagedProcess } from '../../heap/managed-process.js';
import { objectContaining } from '../../heap/walk/containing.js';
import { Chunk } from '../malloc/layout.js';
import { type MappedProcess, mallocOf, memoryMapOf } from './memory-map.js';
import { FREE_KINDS, type MemoryKind, type TaggedRange } from './ranges.js';
import { type KindUse, shareOfKind, useOfRange } from './usage.js';

export interface MemoryPlace {
  /** It differs from the range's kind in a small free block. */
  readonly kind: MemoryKind;
  readonly range: TaggedRange;
  /** The object, or the block of malloc's, that holds the address. Only an object has a type. */
  readonly block?: { readonly address: Address; readonly size: number; readonly type?: string };
}

/** Undefined if neither the dump nor the runtime tells of the address. */
export function placeOf(subject: MappedProcess, address: Address): MemoryPlace | undefined {
  const range = extentAt(memoryMapOf(subject).ranges, address);
  if (!range) return undefined;
  const place = { kind: range.kind, range };
  if (range.kind === 'gc-objects' && subject instanceof ManagedProcess) {
    const object = objectContaining(subject, address);
    if (object?.type.isFree) return { kind: 'gc-free', range };
    return { ...place, block: object && { address: object.address, size: object.size, type: object.type.name } };
  }
  const malloc = range.kind === 'malloc-used' && mallocOf(subject);
  if (!malloc || !malloc.isRead) return place;
  const { addresses, sizes } = malloc.blocks;
  const index = malloc.blocks.indexAtOrBefore(address + Chunk.block - Chunk.size);
  if (index >= 0 && address < addresses[index] + sizes[index])
    return { ...place, block: { address: addresses[index], size: sizes[index] } };
  const isAmongChunks = malloc.arenas.some(({ ranges }) =>
    ranges.some((it) => address >= it.firstChunk && address < it.end),
  );
  return isAmongChunks ? { kind: 'malloc-free', range } : place;
}

export interface MeasuredRange extends KindUse, Extent {
  readonly detail: string;
  readonly scatteredFreeBytes: number;
  readonly viewOf: Address | undefined;
}

/** In address order. With a kind, only the ranges that have bytes of that kind. */
export function measuredRanges(subject: MappedProcess, kind?: MemoryKind): MeasuredRange[] {
  const ranges = memoryMapOf(subject).ranges.filter(
    (range) => !kind || range.kind === kind || (FREE_KINDS[range.kind] === kind && Boolean(range.scatteredFreeBytes)),
  );
  return ranges.map((range, index) => {
    subject.reporter.progress('Looking for pages of zeros', index, ranges.length);
    return measuredRange(subject, range, kind);
  });
}

/** With a kind, only that kind's share of the range is counted. */
export function measuredRange(subject: MappedProcess, range: TaggedRange, kind?: MemoryKind): MeasuredRange {
  const { start, end, detail, scatteredFreeBytes = 0, viewOf } = range;
  const whole = useOfRange(subject, range);
  return {
    start,
    end,
    kind: kind ?? range.kind,
    detail: kind && kind !== range.kind ? `small blocks in ${detail}` : detail,
    ...(kind ? shareOfKind(range, whole, kind) : whole),
    scatteredFreeBytes,
    viewOf,
  };
}
