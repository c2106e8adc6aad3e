import { readWord } from '../../common/bytes.js';
import { type Extent, extentAt } from '../../common/extents.js';
import { groupBy } from '../../common/group-by.js';
import { type Address, alignDown, prefixedHex } from '../../common/hex.js';
import { LARGEST_PAGE, SMALLEST_PAGE } from '../../common/sizes.js';
import type { Dump } from '../../minidump/dump.js';
import type { RangeLayers, TaggedRange } from './ranges.js';

/** A thread's record and its thread-local variables take no more than this at the top of its stack. */
const TOP_OF_STACK = 0x1_0000;
const LARGEST_SEARCH = 16 * 2 ** 20;
const SMALLEST_STACK = 0x4000;

export function* stackRanges(dump: Dump): Generator<TaggedRange> {
  const { regions = [], ranges } = dump;
  const allocations = groupBy(regions, ({ allocationBase }) => allocationBase);
  for (const { osId, stackPointer } of dump.threads) {
    const region = extentAt(regions, stackPointer);
    const around = region ?? extentAt(ranges, stackPointer);
    if (!around) continue;
    const parts = region?.allocationBase
      ? (allocations.get(region.allocationBase) ?? [])
      : [recordedStack(dump, stackPointer, around) ?? around];
    yield {
      start: parts[0].start,
      end: parts[parts.length - 1].end,
      kind: 'stacks',
      detail: `thread ${prefixedHex(osId)}`,
    };
  }
}

/** glibc keeps the stacks of ended threads for new ones. A thread in a signal handler has also left its stack. */
export function* idleStackRanges(dump: Dump, layers: RangeLayers): Generator<TaggedRange> {
  if (dump.os !== 'linux') return;
  for (const part of layers.untaggedIn(dump.ranges)) {
    const stack = part.end - part.start >= SMALLEST_STACK && recordedStack(dump, part.end - SMALLEST_STACK, part);
    if (stack) yield { ...stack, kind: 'stacks', detail: 'not in use' };
  }
}

/**
 * A core does not tell where a stack ends, since mappings that touch are merged. Both glibc and musl keep a record of
 * the thread at the top of its stack, with the start of the mapping followed by its size. The main thread has none.
 */
function recordedStack({ memory, pointerSize }: Dump, inside: Address, around: Extent): Extent | undefined {
  const block = Buffer.allocUnsafe(SMALLEST_PAGE + pointerSize);
  const limit = Math.min(around.end, inside + LARGEST_SEARCH);
  for (let page = alignDown(inside, SMALLEST_PAGE); page < limit; page += SMALLEST_PAGE) {
    const length = memory.read(page, block);
    for (let offset = 0; offset + 2 * pointerSize <= length; offset += pointerSize) {
      if (block[offset] !== 0 || block[offset + pointerSize] !== 0) continue;
      const start = readWord(block, offset, pointerSize);
      if (start === 0 || start > inside || start < around.start - LARGEST_PAGE) continue;
      const end = start + readWord(block, offset + pointerSize, pointerSize);
      const isAtTop = end > page + offset && end <= Math.min(page + offset + TOP_OF_STACK, around.end);
      if (isAtTop && start % SMALLEST_PAGE === 0 && end % SMALLEST_PAGE === 0) return { start, end };
    }
  }
  return undefined;
}
