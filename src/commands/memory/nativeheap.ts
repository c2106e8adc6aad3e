import { totalLength } from '../../common/extents.js';
import { BlockReferrers } from '../../bcl/holders/native-blocks.js';
import { byteSize } from '../../common/byte-size.js';
import { DataError } from '../../common/errors.js';
import { type BlockTable, countSizes, sizesForRequest } from '../../native-memory/malloc/blocks.js';
import { type MallocBytes, mallocHeap } from '../../native-memory/malloc/malloc-heap.js';
import { defineCommand } from '../framework/command.js';
import { asCount, flag, option } from '../framework/parameters.js';
import { hexOrNull } from '../framework/result.js';
import { counted, grouped, labelled, measuredTable, shortAddress } from '../framework/text.js';
import { runtimeIfAny } from '../shared/optional-runtime.js';
import { blockLines, blockRows } from './native-block-rows.js';

const SIZES_SHOWN = 20;

export default defineCommand({
  summary: "Show what glibc's malloc holds: its arenas, and its blocks by size",
  details: [
    'Sizes are decimal, and are those of malloc_usable_size. Used and free bytes are counted as mallinfo2 counts them.',
    'With -size or -unreferenced, the whole dump is searched for pointers to the blocks.',
  ],
  needs: 'dump',
  parameters: {
    size: option('BYTES', asCount, 'List the blocks of this size, or those that malloc gives for this size'),
    unreferenced: flag('Only the blocks to which nothing points'),
    top: option('N', asCount, `How many sizes or blocks to list; 0 for all. Text has ${SIZES_SHOWN} sizes by default`),
  },

  async run({ size, unreferenced, top }, { session }) {
    const { dump, reporter } = session;
    const clr = await runtimeIfAny(session);
    const heap = mallocHeap(dump, reporter, clr?.access.gc);
    if (!heap.isRead) throw new DataError(heap.reason);

    const asked = size === undefined ? heap.blocks : blocksOfSize(heap.blocks, size);
    const referrers =
      size !== undefined || unreferenced ? new BlockReferrers({ dump, reporter, clr }, heap, asked) : undefined;
    const unreached = referrers && asked.select((index) => !referrers.isReferenced(index));
    const chosen = unreferenced && unreached ? unreached : asked;
    const limit = top || Infinity;
    return {
      allocator: heap.allocator,
      ...bytesOf(heap),
      arenas: heap.arenas.map((arena) => ({
        address: hexOrNull(arena.address),
        isMain: arena.isMain,
        heapCount: arena.ranges.length,
        ...bytesOf(arena),
      })),
      mappedCount: heap.mappedChunks.length,
      mappedBytes: totalLength(heap.mappedChunks),
      blockCount: asked.count,
      unreferencedCount: unreached?.count,
      sizes: countSizes(chosen).slice(0, limit),
      blocks:
        size !== undefined && referrers
          ? blockRows(session, { heap, listed: asked, referrers, isOnlyUnreferenced: unreferenced, limit })
          : undefined,
    };
  },

  *text(result, { top, unreferenced }) {
    const { arenas, sizes, blocks, blockCount, unreferencedCount } = result;
    if (blocks) {
      yield* blockLines(blocks);
    } else {
      yield* measuredTable(
        ['Arena', 'Heaps', 'Used', 'Free', ''],
        arenas.map(({ address, isMain, heapCount, usedBytes, freeBytes }) => [
          isMain ? 'main' : shortAddress(address),
          ...[heapCount, usedBytes, freeBytes].map(grouped),
          '',
        ]),
      );
      yield '';
      yield* totalLines(result);
    }
    const shown = top === undefined ? sizes.slice(0, SIZES_SHOWN) : sizes;
    const rows = shown.map(({ size, count }) => [...[size, count, size * count].map(grouped), '']);
    if (rows.length > 0) yield* ['', ...measuredTable(['Size', 'Count', 'TotalSize', ''], rows)];
    if (shown.length < sizes.length) yield `... ${counted(sizes.length - shown.length, 'more size')}; -top 0 lists all`;
    const inUse = `Total ${counted(blockCount, 'block')} in use${blocks ? ' with this size' : ''}`;
    if (unreferencedCount === undefined || blockCount === 0) yield inUse;
    else if (unreferencedCount === 0) yield `${inUse}; something points to each`;
    else yield `${inUse}; nothing points to ${grouped(unreferencedCount)} of them`;
    if (!blocks && !unreferenced) yield 'To see what points to the blocks, add -size BYTES or -unreferenced.';
    // The main arena's address and the libraries' variables are missing for the same reason.
    if (unreferencedCount && !arenas[0].address)
      yield "The dump lacks the libraries' own variables, which may point to some. A full dump has them.";
  },

  rows: ({ blocks, sizes }) => blocks ?? sizes,
});

function bytesOf({ usedBytes, freeBytes, cachedBytes, topBytes, unreadBytes }: MallocBytes): MallocBytes {
  return { usedBytes, freeBytes, cachedBytes, topBytes, unreadBytes };
}

function blocksOfSize(blocks: BlockTable, size: number): BlockTable {
  const ofSizes = (sizes: readonly number[]): BlockTable => blocks.select((at) => sizes.includes(blocks.sizes[at]));
  const exact = ofSizes([size]);
  if (exact.count > 0) return exact;
  const [inArena, ...mapped] = sizesForRequest(size);
  return ofSizes([inArena, ...mapped.filter((it) => ofSizes([it]).count > 0).slice(0, 1)]);
}

function* totalLines(totals: MallocBytes & { mappedCount: number; mappedBytes: number }): Generator<string> {
  const { usedBytes, freeBytes, cachedBytes, topBytes, unreadBytes, mappedCount, mappedBytes } = totals;
  const line = (label: string, bytes: number, remark: string): string =>
    labelled(label, `${grouped(bytes)} bytes (${byteSize(bytes)}), ${remark}`, 10);
  const mapped = `${byteSize(mappedBytes)} in ${counted(mappedCount, 'mapped chunk')}`;
  yield line('Used', usedBytes, `with ${mapped} and ${byteSize(cachedBytes)} in the threads' caches`);
  yield line('Free', freeBytes, `with ${byteSize(topBytes)} at the ends of the arenas`);
  if (unreadBytes > 0) yield line('Not read', unreadBytes, 'which may be used or free');
}
