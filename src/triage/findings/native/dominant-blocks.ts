import { type BlockHolder, BlockReferrers, fieldOf } from '../../../bcl/holders/native-blocks.js';
import { pathsFromOwners } from '../../../bcl/ownership/holding-paths.js';
import { groupBy } from '../../../common/group-by.js';
import { fileName } from '../../../common/paths.js';
import { graphOf } from '../../../heap/graph/object-graph.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { vtableFinder } from '../../../native-memory/malloc/block-content.js';
import { countSizes } from '../../../native-memory/malloc/blocks.js';
import type { MallocHeap } from '../../../native-memory/malloc/malloc-heap.js';
import { ownerEvidence } from '../leaks/holding-path.js';
import type { OwnerEvidence } from '../leaks/leak-evidence.js';
import { byHolder } from '../resources/holders.js';

/** What most blocks have in common is told from so many of them. */
const SAMPLE_SIZE = 500;
/** Each step from a block to the block that points to it reads the whole dump. */
const MOST_BLOCKS_BETWEEN = 2;

/** The blocks of the size that takes most memory. A name is null unless it holds for over half of them. */
export interface DominantBlocks {
  /** The size of each, as malloc_usable_size gives it. */
  readonly size: number;
  readonly count: number;
  /** How many nothing points to. */
  readonly unreferencedCount: number;
  /** How many only dead objects point to. */
  readonly garbageCount: number;
  /** The library whose vtable they start with. */
  readonly vtableModule: string | null;
  /** The field, or the type of the array, in which managed objects point to them, or to blocks that lead to them. */
  readonly field: string | null;
  /** The field, singleton or root that holds those objects. */
  readonly holder: string | null;
  readonly owner: OwnerEvidence | null;
}

export function dominantBlocks(clr: ManagedProcess, heap: MallocHeap, fewestBytes: number): DominantBlocks | null {
  const { size = 0, count = 0 } = countSizes(heap.blocks).at(0) ?? {};
  if (size * count < fewestBytes) return null;
  const { dump, memory, reporter } = clr;
  const blocks = heap.blocks.select((index) => heap.blocks.sizes[index] === size);
  const referrers = new BlockReferrers({ dump, reporter, clr }, heap, blocks);
  const length = Math.min(count, SAMPLE_SIZE);
  const sample = Array.from({ length }, (_, index) => Math.floor((index * count) / length));
  const commonOf = (nameOf: (index: number) => string | undefined): string | null =>
    [...groupBy(sample, nameOf)].find(([, members]) => members.length > length / 2)?.[0] ?? null;

  const vtableOwner = vtableFinder(dump, memory);
  const library = commonOf((index) => vtableOwner(blocks.firstWords[index])?.path);
  const holders = holdersOf(clr, heap, referrers, sample);
  const fields = groupBy(holders, pointerField);
  const garbage = [...referrers.holders].filter(([index, { isAlive }]) => !isAlive && referrers.places[index] === 0);
  return {
    size,
    count,
    unreferencedCount: blocks.select((index) => !referrers.isReferenced(index)).count,
    garbageCount: garbage.length,
    vtableModule: library && fileName(library),
    field: [...fields].find(([, members]) => members.length > length / 2)?.[0] ?? null,
    ...commonHolder(clr, holders, length / 2),
  };
}

/** The bytes of all the blocks to which nothing points. */
export function unreferencedSizeOf(clr: ManagedProcess, heap: MallocHeap): number {
  const { dump, reporter } = clr;
  const referrers = new BlockReferrers({ dump, reporter, clr }, heap, heap.blocks);
  const sizes = heap.blocks.sizes.subarray(0, heap.blocks.count);
  return sizes.reduce((sum, size, index) => (referrers.isReferenced(index) ? sum : sum + size), 0);
}

/** A native library usually hands out a small block, which points to the large ones. The holder of that block counts. */
function holdersOf(
  clr: ManagedProcess,
  heap: MallocHeap,
  referrers: BlockReferrers,
  sample: readonly number[],
  stepsLeft = MOST_BLOCKS_BETWEEN,
): BlockHolder[] {
  const holders = sample.flatMap((index) => referrers.holders.get(index) ?? []);
  const parents = sample.map((index) => heap.blocks.indexHolding(referrers.places[index])).filter((it) => it >= 0);
  if (holders.length > sample.length / 2 || parents.length <= sample.length / 2 || stepsLeft === 0) return holders;
  const wanted = new Set(parents);
  const targets = heap.blocks.select((index) => wanted.has(index));
  const { dump, reporter } = clr;
  const next = parents.map((index) => targets.indexOf(heap.blocks.addresses[index]));
  return holdersOf(clr, heap, new BlockReferrers({ dump, reporter, clr }, heap, targets), next, stepsLeft - 1);
}

function pointerField(holder: BlockHolder): string {
  const field = fieldOf(holder);
  return holder.object.type.name + (field ? `.${field.sourceName}` : '');
}

function commonHolder(
  clr: ManagedProcess,
  holders: readonly BlockHolder[],
  half: number,
): Pick<DominantBlocks, 'holder' | 'owner'> {
  const alive = holders.filter(({ isAlive }) => isAlive);
  if (alive.length <= half) return { holder: null, owner: null };
  const byNode = groupBy(alive, ({ object }) => graphOf(clr).nodeOf(object.address));
  for (const [holder, paths] of byHolder(clr, pathsFromOwners(clr, [...byNode.keys()]))) {
    const held = paths.flatMap(({ nodes }) => byNode.get(nodes[nodes.length - 1]) ?? []);
    if (held.length > half) return { holder, owner: ownerEvidence(clr, paths[0]) };
  }
  return { holder: null, owner: null };
}
