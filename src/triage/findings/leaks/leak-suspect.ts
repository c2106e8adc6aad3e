import { byteSize } from '../../../common/byte-size.js';
import { grouped } from '../../../common/counts.js';
import { TOP } from '../../../heap/graph/algorithms/dominators.js';
import { dominatorTreeOf } from '../../../heap/graph/dominator-tree.js';
import { graphOf } from '../../../heap/graph/object-graph.js';
import { retainedBy } from '../../../heap/graph/reachability.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { filteredObjects } from '../../../heap/walk/heap-filter.js';
import { type TypeTotal, TypeTotals } from '../../../heap/walk/type-totals.js';
import { plainMemberName } from '../../evidence/plain-names.js';
import { codeFact, type Description, fact, listSection, tableSection } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { accumulationOf } from './accumulation.js';
import { pathSteps, rootEvidence } from './holding-path.js';
import type { Accumulation, PathStep, RetainedType, RootEvidence } from './leak-evidence.js';
import { findPiles, type Pile } from './piles.js';

/** A suspect retains at least this much, and this share of all that is live. */
const SMALLEST_SIZE = 16 * 2 ** 20;
const SMALLEST_SHARE = 0.2;
const MOST_TYPES = 5;

const ACCUMULATIONS: Readonly<Record<Accumulation['kind'], { readonly counts?: string; readonly meaning: string }>> = {
  event: {
    counts: 'Handlers',
    meaning: 'An event keeps its subscribers alive. If they should be gone, a -= is missing.',
  },
  cache: { counts: 'Entries', meaning: 'A cache holds much of the heap. If it grows without a limit, it is a leak.' },
  collection: { counts: 'Items', meaning: 'A collection holds much of the heap. If it only grows, it is a leak.' },
  chain: { counts: 'Links', meaning: 'A chain of objects holds much of the heap. If it only grows, it is a leak.' },
  object: { meaning: 'One object holds much of the heap. If the program is done with it, it is a leak.' },
};

export interface LeakSuspectFinding extends FindingOf<'leak-suspect'> {
  /** In bytes: what would be freed with the accumulation. */
  readonly retainedSize: number;
  readonly liveSize: number;
  /**
   * Of all that is live, from 0 to 1.
   * @schema { "type": "number", "minimum": 0, "maximum": 1 }
   */
  readonly share: number;
  /** Something else holds the same objects too, so both must let go. */
  readonly isShared: boolean;
  readonly accumulation: Accumulation;
  /** The largest of the types that it retains. */
  readonly types: readonly RetainedType[];
  readonly root: RootEvidence | null;
  /** From the root's object to the accumulation. */
  readonly path: readonly PathStep[];
}

export default defineFinding<LeakSuspectFinding>({
  kind: 'leak-suspect',
  severity: 'warning',
  subject: 'leaks',
  needs: 'heap',
  find: findLeaks,
  signature: ({ accumulation }) => [`in ${plainMemberName(accumulation.member ?? accumulation.type)}`],
  describe,
});

/** The largest first. */
function findLeaks(clr: ManagedProcess): Found<LeakSuspectFinding>[] {
  if (clr.heap.spans().reduce((size, { start, end }) => size + end - start, 0) < SMALLEST_SIZE) return [];
  const liveSize = dominatorTreeOf(clr).retainedSizes[TOP];
  return findPiles(clr, Math.max(SMALLEST_SIZE, liveSize * SMALLEST_SHARE))
    .map((pile) => suspectOf(clr, pile, liveSize))
    .sort((a, b) => b.retainedSize - a.retainedSize)
    .filter(
      ({ accumulation }, index, all) =>
        all.findIndex((other) => other.accumulation.address === accumulation.address) === index,
    );
}

function suspectOf(clr: ManagedProcess, pile: Pile, liveSize: number): Found<LeakSuspectFinding> {
  const graph = graphOf(clr);
  const totals = retainedTotals(clr, pile).sort((a, b) => b.size - a.size);
  const retainedSize = totals.reduce((sum, { size }) => sum + size, 0);
  const share = retainedSize / liveSize;
  const accumulation = accumulationOf(graph, pile, totals);
  const { kind, member, type, count, address } = accumulation;
  const { counts } = ACCUMULATIONS[kind];
  const items = counts ? ` in ${grouped(count)} ${counts.toLowerCase()}` : '';
  const amount = `${byteSize(retainedSize)} (${Math.round(share * 100)}% of the live heap)`;
  return {
    title: `The ${kind} ${member ?? type} holds ${amount}${items}`,
    threads: [],
    location: null,
    next: [`dominators ${address}`, `gcroot ${address}`, 'dumpheap -stat -live'],
    retainedSize,
    liveSize,
    share,
    isShared: pile.shared !== undefined,
    accumulation,
    types: totals.slice(0, MOST_TYPES).map(({ type, count, size }) => ({ type: type.name, count, totalSize: size })),
    root: rootEvidence(clr, pile.path.start),
    path: pathSteps(graph, pile.path.nodes.subarray(0, pile.wholeAt + 1)),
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
  const totals = new TypeTotals(clr.types);
  for (const batch of filteredObjects(clr, { within: retainedBy(clr, shared?.nodes ?? parts) })) totals.add(batch);
  return totals.list();
}

function describe(finding: LeakSuspectFinding): Description {
  const { retainedSize, liveSize, share, accumulation, types, root, path } = finding;
  const { counts, meaning } = ACCUMULATIONS[accumulation.kind];
  return {
    meaning,
    facts: [
      ...codeFact('Piles up in', accumulation.member ?? accumulation.type),
      ...(counts ? fact(counts, grouped(accumulation.count)) : []),
      ...fact('Retains', `${byteSize(retainedSize)}, ${Math.round(share * 100)}% of the ${byteSize(liveSize)} alive`),
      ...fact('Shared', finding.isShared ? 'something else holds the same objects, and must let go too' : null),
      ...codeFact('Root', root?.description),
    ],
    sections: [
      ...listSection('The path from the root', path.map(stepText)),
      ...tableSection(
        'What it retains',
        ['Size', 'Count', 'Type'],
        types.map(({ type, count, totalSize }) => [byteSize(totalSize), grouped(count), type]),
      ),
    ],
  };
}

function stepText({ address, type, via, count }: PathStep): string {
  return `${via ? `${via} -> ` : ''}${type} ${address}${count > 1 ? ` (${grouped(count)} in a row)` : ''}`;
}
