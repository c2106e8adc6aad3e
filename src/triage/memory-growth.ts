// How the memory of the whole process grew between two dumps.
import type { ManagedProcess } from '../heap/managed-process.js';
import { memoryMapOf } from '../native-memory/map/memory-map.js';
import { MEMORY_KINDS, type MemoryKind } from '../native-memory/map/ranges.js';
import { memoryKindsOf, type MemoryUse, totalUse } from '../native-memory/map/usage.js';

export interface MemoryGrowth {
  readonly bytesBefore: number;
  readonly bytesAfter: number;
  readonly bytesGrowth: number;
  readonly nonZeroBytesBefore: number;
  readonly nonZeroBytesAfter: number;
  readonly nonZeroBytesGrowth: number;
}

export interface ProcessGrowth {
  /** Every kind, by falling growth in non-zero bytes. */
  readonly kinds: readonly ({ readonly kind: MemoryKind } & MemoryGrowth)[];
  readonly total: MemoryGrowth;
  /** Why the native allocator's memory counts as unknown, if it does. */
  readonly unreadAllocator: string | null;
}

export function processGrowth(before: ManagedProcess, after: ManagedProcess): ProcessGrowth {
  const maps = [before, after].map(memoryMapOf);
  for (const gap of maps.flatMap(({ gaps }) => gaps)) after.reporter.partial(gap);
  const growthOf = (kinds: readonly MemoryKind[]): MemoryGrowth => {
    const [earlier, later] = [before, after].map((clr): MemoryUse =>
      totalUse(
        clr,
        memoryKindsOf(clr).filter(({ kind }) => kinds.includes(kind)),
      ),
    );
    return {
      bytesBefore: earlier.bytes,
      bytesAfter: later.bytes,
      bytesGrowth: later.bytes - earlier.bytes,
      nonZeroBytesBefore: earlier.nonZeroBytes,
      nonZeroBytesAfter: later.nonZeroBytes,
      nonZeroBytesGrowth: later.nonZeroBytes - earlier.nonZeroBytes,
    };
  };
  return {
    kinds: MEMORY_KINDS.map((kind) => ({ kind, ...growthOf([kind]) })).sort(
      (a, b) => b.nonZeroBytesGrowth - a.nonZeroBytesGrowth,
    ),
    total: growthOf(MEMORY_KINDS),
    unreadAllocator: maps[1].unreadAllocator ?? maps[0].unreadAllocator ?? null,
  };
}
