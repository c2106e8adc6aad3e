// Who points to a block. Any aligned word counts that holds an address inside the block, since memory has no types.
import { byStart, extentAt } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import type { Reporter } from '../../common/reporter.js';
import type { Dump, DumpThread } from '../../minidump/dump.js';
import type { BlockTable } from './blocks.js';
import { CHUNK_ALIGNMENT, CHUNK_OVERHEAD } from './layout.js';
import type { MallocHeap } from './malloc-heap.js';
import { scanWords } from './scan-words.js';
import { unusedStacks, without } from './source.js';

/**
 * Visits each pointer into one of `targets`, in the order of the places that hold them. Freed blocks, the unused parts
 * of stacks and a block's pointers to itself do not count. This reads the whole dump.
 */
export function forEachPointer(
  dump: Dump,
  { heap, targets }: { heap: MallocHeap; targets: BlockTable },
  reporter: Reporter,
  visit: (target: number, place: Address) => void,
): void {
  if (targets.count === 0) return;
  const walked = heap.arenas.flatMap(({ ranges }) =>
    ranges.map(({ start, end, unreadBytes }) => ({ start, end: end - unreadBytes })),
  );
  const [find, findHolder] = [new BlockFinder(targets), new BlockFinder(heap.blocks)];
  const last = targets.count - 1;
  const bounds = { start: targets.addresses[0], end: targets.addresses[last] + targets.sizes[last] };
  walked.sort(byStart);
  const places = without(dump.ranges, unusedStacks(dump));
  scanWords(dump.memory, { places, targets: bounds }, reporter, (value, place) => {
    const target = find.pointedInto(value);
    if (target < 0 || find.holds(target, place)) return;
    if (findHolder.holds(findHolder.atOrBefore(place), place) || !extentAt(walked, place)) visit(target, place);
  });
}

/** A thread that has each block in a register, by the block's index in `targets`. */
export function threadsPointingTo({ threads }: Dump, targets: BlockTable): Map<number, DumpThread> {
  const find = new BlockFinder(targets);
  const pairs = threads.flatMap((thread) =>
    Object.values(thread.registers).map((value) => [find.pointedInto(Number(value)), thread] as const),
  );
  return new Map(pairs.filter(([target]) => target >= 0));
}

/** Addresses that are looked up in a row mostly lie close together, which spares most searches. */
class BlockFinder {
  private latest = 0;

  constructor(private readonly blocks: BlockTable) {}

  atOrBefore(address: Address): number {
    const { addresses, count } = this.blocks;
    for (let index = Math.max(0, this.latest - 1); index <= this.latest + 1 && index < count; index++) {
      if (addresses[index] <= address && (index + 1 === count || address < addresses[index + 1]))
        return (this.latest = index);
    }
    return (this.latest = this.blocks.indexAtOrBefore(address));
  }

  holds(index: number, address: Address): boolean {
    const offset = index < 0 ? -1 : address - this.blocks.addresses[index];
    return offset >= 0 && offset < this.blocks.sizes[index];
  }

  /** The last word of a block in an arena has the address of the next chunk, and stale links of malloc's point there. */
  pointedInto(value: number): number {
    const index = this.atOrBefore(value);
    if (!this.holds(index, value)) return -1;
    const size = this.blocks.sizes[index];
    const isNextChunk = size % CHUNK_ALIGNMENT !== 0 && value === this.blocks.addresses[index] + size - CHUNK_OVERHEAD;
    return isNextChunk ? -1 : index;
  }
}
