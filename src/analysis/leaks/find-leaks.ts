import { byteSize } from '../../common/byte-size.js';
import { TOP } from '../../heap/graph/algorithms/dominators.js';
import { dominatorTreeOf } from '../../heap/graph/dominator-tree.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import { retainedBy } from '../../heap/graph/reachability.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { filteredObjects } from '../../heap/walk/heap-filter.js';
import { type TypeTotal, TypeTotals } from '../../heap/walk/type-totals.js';
import { SEVERITIES } from '../findings.js';
import { accumulationOf } from './accumulation.js';
import { pathSteps, rootEvidence } from './holding-path.js';
import type { Accumulation, LeakSuspectFinding } from './leak-finding.js';
import { findPiles, type Pile } from './piles.js';

/** A suspect retains at least this much, and this share of all that is live. */
const SMALLEST_SIZE = 16 * 2 ** 20;
const SMALLEST_SHARE = 0.2;
const MOST_TYPES = 5;

const ITEMS: Record<Accumulation['kind'], string | undefined> = {
  event: 'handlers',
  cache: 'entries',
  collection: 'items',
  chain: 'links',
  object: undefined,
};

/** The largest first. */
export function findLeaks(clr: ManagedProcess): LeakSuspectFinding[] {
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

function suspectOf(clr: ManagedProcess, pile: Pile, liveSize: number): LeakSuspectFinding {
  const graph = graphOf(clr);
  const totals = retainedTotals(clr, pile).sort((a, b) => b.size - a.size);
  const retainedSize = totals.reduce((sum, { size }) => sum + size, 0);
  const share = retainedSize / liveSize;
  const accumulation = accumulationOf(graph, pile, totals);
  const { kind, member, type, count, address } = accumulation;
  const items = ITEMS[kind] ? ` in ${count.toLocaleString('en-US')} ${ITEMS[kind]}` : '';
  const amount = `${byteSize(retainedSize)} (${Math.round(share * 100)}% of the live heap)`;
  return {
    kind: 'leak-suspect',
    severity: SEVERITIES['leak-suspect'],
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
