// The places that retain much of the heap, each named and measured.
import { groupBy } from '../../../common/group-by.js';
import { prefixedHex } from '../../../common/hex.js';
import type { HoardKind } from '../../../bcl/holders/hoard.js';
import { hasSizeLimit } from '../../../bcl/holders/memory-cache.js';
import type { HoldingPath } from '../../../bcl/ownership/holding-paths.js';
import { holderName, memberOn } from '../../../bcl/ownership/owner-names.js';
import { TOP } from '../../../heap/graph/algorithms/dominators.js';
import { dominatorTreeOf } from '../../../heap/graph/dominator-tree.js';
import { graphOf } from '../../../heap/graph/object-graph.js';
import { type ObjectSet, retainedBy } from '../../../heap/graph/reachability.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { filteredObjects } from '../../../heap/walk/heap-filter.js';
import { type TypeTotal, TypeTotals } from '../../../heap/walk/type-totals.js';
import { accumulationOf, kindOf } from './accumulation.js';
import { pathToWhole } from './holding-path.js';
import type { Accumulation, HoldersEvidence, StructureEvidence } from './leak-evidence.js';
import { findPiles, isBounded, otherHolder, type Pile } from './piles.js';
import { largeStructures, pathToStructure, type Structure } from './structures.js';

const MOST_ITEM_NAMES = 5;
/** A pile can lie a little above a structure, as the array of timer queues does. */
const LEVELS_ABOVE_STRUCTURE = 2;

const STRUCTURE_KINDS: Readonly<Record<HoardKind, Accumulation['kind']>> = {
  'memory-cache': 'cache',
  'root-disposables': 'collection',
  'scope-disposables': 'collection',
  registrations: 'chain',
  'tracked-entities': 'cache',
  timers: 'chain',
};

export interface Suspect {
  readonly accumulation: Accumulation;
  readonly retainedSize: number;
  readonly totals: readonly TypeTotal[];
  readonly path: HoldingPath | undefined;
  readonly isShared: boolean;
  readonly alsoHeldBy?: string;
  readonly structure?: StructureEvidence;
  readonly lacksSizeLimit?: boolean;
  readonly holders?: HoldersEvidence;
  readonly mostlyIn?: string;
}

export interface LargeHolders {
  /** The largest first. */
  readonly suspects: readonly Suspect[];
  /** The piles in pools and in caches that have a limit, which are large by design. */
  readonly bounded: readonly Pile[];
}

/** The places that retain `threshold` bytes or have far too many items. */
export function findLargeHolders(clr: ManagedProcess, threshold: number): LargeHolders {
  const structures = new Map(
    largeStructures(clr, threshold)
      .map((structure) => [structure, structureSuspect(clr, structure)] as const)
      .filter(([{ isTooMany }, { retainedSize }]) => isTooMany || retainedSize >= threshold),
  );
  const outdone = new Set<Structure>();
  const isInStructure = (node: number): boolean =>
    [...structures.keys()].some(({ retained }) => retained.has(graphOf(clr).cells.addressOf(node)));
  const allPiles = findPiles(clr, threshold, isInStructure);
  const bounded = allPiles.filter((pile) => isBounded(clr, pile));
  const piles = allPiles.flatMap((pile) => {
    if (bounded.includes(pile)) return [];
    const around = [...structures].find(([{ retained }]) => overlaps(clr, pile, retained));
    if (!around) return [pileSuspect(clr, pile)];
    const [structure, { retainedSize }] = around;
    if (!isOwnCollectionIn(clr, pile, structure.retained)) return [];
    const suspect = pileSuspect(clr, pile);
    if (!structure.isTooMany && suspect.retainedSize > retainedSize / 2) outdone.add(structure);
    return [suspect];
  });
  const largestFirst = (a: Suspect, b: Suspect): number => b.retainedSize - a.retainedSize;
  const distinct = groupBy(piles.sort(largestFirst), ({ accumulation }) => accumulation.address);
  const byMember = groupBy(
    Array.from(distinct.values(), ([first]) => first),
    ({ accumulation: { member, type, address } }) => (member === null ? address : `${member} ${type}`),
  );
  const suspects = [
    ...[...structures].flatMap(([structure, suspect]) => (outdone.has(structure) ? [] : suspect)),
    ...Array.from(byMember.values(), merged),
  ].sort(largestFirst);
  return { suspects, bounded };
}

function overlaps(clr: ManagedProcess, { path, shared }: Pile, retained: ObjectSet): boolean {
  const [{ cells }, tree] = [graphOf(clr), dominatorTreeOf(clr)];
  let vertex = tree.vertexOf(shared ? shared[shared.length >> 1] : path.nodes[path.nodes.length - 1]);
  for (let level = 0; level <= LEVELS_ABOVE_STRUCTURE && vertex !== undefined; level++) {
    if (retained.has(cells.addressOf(tree.nodeOf(vertex)))) return true;
    vertex = tree.largestChildren(vertex, 1).largest.at(0);
  }
  return false;
}

/** Whether one item of the structure has a large collection in a field of the program's. */
function isOwnCollectionIn(clr: ManagedProcess, pile: Pile, retained: ObjectSet): boolean {
  const graph = graphOf(clr);
  const member = memberOn(graph, pathToWhole(pile));
  if (pile.shared || !member?.isOwn || member.at === 0) return false;
  return retained.has(graph.cells.addressOf(pile.path.nodes[member.at - 1]));
}

function structureSuspect(clr: ManagedProcess, { hoard, retained }: Structure): Suspect {
  const { kind, whole, count, counts } = hoard;
  // The runtime's queues hold every timer, whoever has made it.
  const path = kind === 'timers' ? undefined : pathToStructure(clr, hoard);
  const items = Array.from(counts, ([name, each]) => ({ name, count: each })).sort((a, b) => b.count - a.count);
  return {
    accumulation: {
      kind: STRUCTURE_KINDS[kind],
      member: (path && memberOn(graphOf(clr), path)?.name) ?? null,
      address: prefixedHex(whole.address),
      type: whole.type.name,
      count,
    },
    ...measured(totalsIn(clr, retained)),
    path,
    isShared: false,
    structure: { kind, items: items.slice(0, MOST_ITEM_NAMES) },
    lacksSizeLimit: hasSizeLimit(whole) === false,
  };
}

function pileSuspect(clr: ManagedProcess, pile: Pile): Suspect {
  const graph = graphOf(clr);
  const { shared, spread } = pile;
  const totals = retainedTotals(clr, pile);
  const path = pathToWhole(pile);
  const other = otherHolder(clr, pile);
  const alsoHeldBy = other && holderName(clr, pathToWhole(other));
  const common = { ...measured(totals), path, isShared: shared !== undefined };
  // In one collection of many small collections, it is more likely the outer one that grows.
  if (!spread || (!shared && spread.itemCount / spread.holderCount < spread.holderCount))
    return { ...common, accumulation: accumulationOf(graph, pile, totals), alsoHeldBy, mostlyIn: spread?.member };
  const { member, holderType, holderCount, itemCount } = spread;
  const largest = graph.objectOf(spread.largest);
  const { address, type } = largest;
  return {
    ...common,
    accumulation: { kind: kindOf(largest), member, address: prefixedHex(address), type: type.name, count: itemCount },
    holders: { type: holderType, count: holderCount, heldBy: [holderName(clr, path), alsoHeldBy ?? []].flat() },
  };
}

/** One field that is large in several objects is one leak. */
function merged(suspects: readonly Suspect[]): Suspect {
  const [first] = suspects;
  if (suspects.length === 1) return first;
  const sum = <T>(items: readonly T[], value: (item: T) => number): number =>
    items.reduce((total, item) => total + value(item), 0);
  const byType = groupBy(
    suspects.flatMap(({ totals }) => totals),
    ({ type }) => type,
  );
  const member = first.accumulation.member ?? '';
  const { type = member.slice(0, member.lastIndexOf('.')), heldBy = [] } = first.holders ?? {};
  return {
    ...first,
    accumulation: { ...first.accumulation, count: sum(suspects, ({ accumulation }) => accumulation.count) },
    ...measured(
      Array.from(byType, ([each, totals]) => ({
        type: each,
        count: sum(totals, ({ count }) => count),
        size: sum(totals, ({ size }) => size),
      })),
    ),
    holders: { type, count: sum(suspects, ({ holders }) => holders?.count ?? 1), heldBy },
  };
}

function measured(totals: readonly TypeTotal[]): Pick<Suspect, 'totals' | 'retainedSize'> {
  return {
    totals: totals.toSorted((a, b) => b.size - a.size),
    retainedSize: totals.reduce((sum, { size }) => sum + size, 0),
  };
}

function retainedTotals(clr: ManagedProcess, { path, wholeAt, shared }: Pile): TypeTotal[] {
  const tree = dominatorTreeOf(clr);
  const parts = path.nodes.subarray(wholeAt);
  const whole = tree.vertexOf(parts[0]) ?? TOP;
  let above = tree.vertexOf(parts[parts.length - 1]) ?? TOP;
  while (above !== whole && above !== TOP) above = tree.dominatorOf(above);
  if (!shared && above !== TOP) return tree.byType(whole);
  // A local that points into the collection, as in a loop over it, takes that part from under the whole.
  return totalsIn(clr, retainedBy(clr, shared ?? parts));
}

function totalsIn(clr: ManagedProcess, within: ObjectSet): TypeTotal[] {
  const totals = new TypeTotals(clr.types);
  for (const batch of filteredObjects(clr, { within })) totals.add(batch);
  return totals.list();
}
