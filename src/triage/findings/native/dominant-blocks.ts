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
  /** The field, or the type of the array, in which managed objects have the pointers. */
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
  const holders = sample.flatMap((index) => referrers.holders.get(index) ?? []);
  const garbage = [...referrers.holders].filter(([index, { isAlive }]) => !isAlive && referrers.places[index] === 0);
  return {
    size,
    count,
    unreferencedCount: blocks.select((index) => !referrers.isReferenced(index)).count,
    garbageCount: garbage.length,
    vtableModule: library && fileName(library),
    field: commonOf((index) => pointerField(referrers.holders.get(index))),
    ...commonHolder(clr, holders, length / 2),
  };
}

function pointerField(holder: BlockHolder | undefined): string | undefined {
  const field = holder && fieldOf(holder);
  return holder && holder.object.type.name + (field ? `.${field.sourceName}` : '');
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
