import { alignDown, alignUp } from '../../common/hex.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { NativeHeap } from '../../dac/access/loader-heaps.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Dump } from '../../minidump/dump.js';
import type { MemoryKind, RangeLayers, TaggedRange } from './ranges.js';

/** On .NET 7, and since. */
const STUB_PAGE_SIZES = [0x1000, 0x4000];

export function* loaderHeapRanges({ access: { modules, loaderHeaps } }: ManagedProcess): Generator<TaggedRange> {
  const allocators = new Set(modules.list().map(({ address }) => modules.loaderTables(address).loaderAllocator));
  for (const allocator of allocators) yield* blockRanges(loaderHeaps.ofAllocator(allocator), 'loader-heaps');
}

export function codeHeapRanges({ access }: ManagedProcess): Iterable<TaggedRange> {
  return blockRanges(access.loaderHeaps.ofCode().heaps, 'compiled-code');
}

/** No engine lists every heap of stubs. Such a heap has pages of code, each followed by a page with the stubs' data. */
export function* stubPageRanges({ regions = [] }: Dump, layers: RangeLayers): Generator<TaggedRange> {
  for (const [index, { start, end, isExecutable }] of regions.entries()) {
    const next = regions.at(index + 1);
    const size = end - start;
    if (!isExecutable || !STUB_PAGE_SIZES.includes(size) || layers.at(start)) continue;
    if (next?.start === end && !next.isExecutable && next.end >= end + size && next.isCommitted !== false)
      yield { start, end: end + size, kind: 'loader-heaps', detail: 'other stubs' };
  }
}

function* blockRanges(heaps: readonly NativeHeap[], kind: MemoryKind): Generator<TaggedRange> {
  for (const { kind: detail, blocks } of heaps) {
    for (const { start, size } of blocks)
      yield { start: alignDown(start, SMALLEST_PAGE), end: alignUp(start + size, SMALLEST_PAGE), kind, detail };
  }
}
