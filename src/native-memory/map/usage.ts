// How much of each range and kind is reserved, in the dump, and all zeros.
import { type Extent, totalLength } from '../../common/extents.js';
import { groupBy } from '../../common/group-by.js';
import { perOwner } from '../../common/memo.js';
import type { Dump } from '../../minidump/dump.js';
import { type MappedProcess, memoryMapOf } from './memory-map.js';
import { zeroBytesIn } from './pages.js';
import { FREE_KINDS, MEMORY_KINDS, type MemoryKind, overlapping, type TaggedRange } from './ranges.js';

/** An estimate reads a kind whole up to this size, and a larger one in samples. */
const LARGEST_READ_WHOLE = 2 ** 20;
const SAMPLES = { fewest: 256, most: 2048, bytesForEach: 0x1_0000 };
/** Its multiples spread evenly over an interval, and never fall in step with stacks or regions of one size. */
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

export interface MemoryUse {
  /** What the dump holds. */
  readonly bytes: number;
  /** The part of `bytes` that lies in pages of nothing but zeros. */
  readonly zeroBytes: number;
  /** The rest of `bytes`. */
  readonly nonZeroBytes: number;
  /** Address space, whether or not the dump holds it. */
  readonly reservedBytes: number;
  /** What Windows has committed. Null unless the dump has Windows' list of regions. */
  readonly committedBytes: number | null;
}

export interface KindUse extends MemoryUse {
  readonly kind: MemoryKind;
}

const committedRegionsOf = perOwner(({ format, regions }: Dump): readonly Extent[] | undefined =>
  format === 'minidump' ? regions?.filter(({ isCommitted }) => isCommitted) : undefined,
);

/** The whole of a range, its scattered free blocks included. */
export function useOfRange({ dump }: MappedProcess, range: Extent, zeroBytes = zeroBytesIn(dump, range)): MemoryUse {
  const bytes = totalLength(overlapping(dump.ranges, range));
  const committed = committedRegionsOf(dump);
  return {
    bytes,
    zeroBytes,
    nonZeroBytes: bytes - zeroBytes,
    reservedBytes: range.end - range.start,
    committedBytes: committed ? totalLength(overlapping(committed, range)) : null,
  };
}

/** The part of a range's use that has this kind. Scattered free blocks count as not zero, as far as the range allows. */
export function shareOfKind(range: TaggedRange, whole: MemoryUse, kind: MemoryKind): MemoryUse {
  const bytes = Math.min(range.scatteredFreeBytes ?? 0, whole.bytes);
  const nonZeroBytes = Math.min(bytes, whole.nonZeroBytes);
  const committedBytes = whole.committedBytes === null ? null : Math.min(bytes, whole.committedBytes);
  const free = { bytes, zeroBytes: bytes - nonZeroBytes, nonZeroBytes, reservedBytes: bytes, committedBytes };
  return kind === range.kind ? combined(whole, free, -1) : free;
}

export function totalUse({ dump }: MappedProcess, uses: readonly MemoryUse[]): MemoryUse {
  const committedBytes = committedRegionsOf(dump) ? 0 : null;
  const none: MemoryUse = { bytes: 0, zeroBytes: 0, nonZeroBytes: 0, reservedBytes: 0, committedBytes };
  return uses.reduce((sum, use) => combined(sum, use, 1), none);
}

function combined(a: MemoryUse, b: MemoryUse, sign: 1 | -1): MemoryUse {
  return {
    bytes: a.bytes + sign * b.bytes,
    zeroBytes: a.zeroBytes + sign * b.zeroBytes,
    nonZeroBytes: a.nonZeroBytes + sign * b.nonZeroBytes,
    reservedBytes: a.reservedBytes + sign * b.reservedBytes,
    committedBytes: a.committedBytes === null ? null : a.committedBytes + sign * (b.committedBytes ?? 0),
  };
}

/** Every kind, with the most non-zero bytes first. This reads the whole dump. */
export const memoryKindsOf = perOwner((subject: MappedProcess): readonly KindUse[] => {
  const { dump, reporter } = subject;
  const total = totalLength(dump.ranges);
  let done = 0;
  return usesByKind(subject, (ranges) =>
    ranges.map((range) => {
      const use = useOfRange(subject, range);
      reporter.progress('Looking for pages of zeros', (done += use.bytes), total);
      return use;
    }),
  );
});

/** As `memoryKindsOf`, at a cost that does not grow with the dump: the zero pages of a large kind are estimated. */
export const estimatedKindsOf = perOwner((subject: MappedProcess): readonly KindUse[] =>
  usesByKind(subject, (ranges) => {
    const held = ranges.flatMap((range) => overlapping(subject.dump.ranges, range));
    if (totalLength(held) <= LARGEST_READ_WHOLE) return ranges.map((range) => useOfRange(subject, range));
    const share = sampledZeroShare(subject.dump, held);
    return ranges.map((range) =>
      useOfRange(subject, range, Math.round(share * totalLength(overlapping(subject.dump.ranges, range)))),
    );
  }),
);

function sampledZeroShare(dump: Dump, held: readonly Extent[]): number {
  const size = totalLength(held);
  const count = Math.min(SAMPLES.most, Math.max(SAMPLES.fewest, Math.floor(size / SAMPLES.bytesForEach)));
  const step = size / count;
  let [index, passed, zeros] = [0, 0, 0];
  for (let sample = 0; sample < count; sample++) {
    const position = Math.floor(step * (sample + ((sample * GOLDEN_RATIO) % 1)));
    while (position >= passed + held[index].end - held[index].start) passed += totalLength([held[index++]]);
    const start = held[index].start + position - passed;
    zeros += zeroBytesIn(dump, { start, end: start + 1 });
  }
  return zeros / count;
}

function usesByKind(subject: MappedProcess, measure: (ranges: readonly TaggedRange[]) => MemoryUse[]): KindUse[] {
  const counted = memoryMapOf(subject).ranges.filter(({ viewOf }) => viewOf === undefined);
  const shares = new Map(MEMORY_KINDS.map((kind): [MemoryKind, MemoryUse[]] => [kind, []]));
  for (const [kind, ranges] of groupBy(counted, (range) => range.kind)) {
    const freeKind = FREE_KINDS[kind];
    for (const [index, use] of measure(ranges).entries()) {
      for (const each of freeKind ? [kind, freeKind] : [kind])
        shares.get(each)?.push(shareOfKind(ranges[index], use, each));
    }
  }
  return Array.from(shares, ([kind, uses]) => ({ kind, ...totalUse(subject, uses) })).sort(
    (a, b) => b.nonZeroBytes - a.nonZeroBytes,
  );
}

/** The system shares the pages of files between processes, and can drop them, so they are not the process's own. */
export function isOwnMemory({ kind }: { readonly kind: MemoryKind }): boolean {
  return kind !== 'images' && kind !== 'mapped-files';
}
