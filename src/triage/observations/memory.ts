import { holderName } from '../../bcl/ownership/owner-names.js';
import { byteSize } from '../../common/byte-size.js';
import { groupBy } from '../../common/group-by.js';
import { TOP } from '../../heap/graph/algorithms/dominators.js';
import { dominatorTreeOf } from '../../heap/graph/dominator-tree.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { plainMemberName } from '../evidence/plain-names.js';
import { pathToWhole } from '../findings/leaks/holding-path.js';
import type { RetainedType } from '../findings/leaks/leak-evidence.js';
import { hasTinyHeap } from '../findings/leaks/leak-suspect.js';
import { findLargeHolders } from '../findings/leaks/suspects.js';
import { defineObservation, type ObservationOf } from '../framework/observation.js';

/** Naming a holder takes a search from the roots, which is not worth it for a smaller holder. */
const SMALLEST_SIZE = 4 * 2 ** 20;
const SMALLEST_SHARE = 0.08;
const MOST_LISTED = 3;

export interface MemoryHolder {
  /** A field, or else a type. */
  readonly name: string;
  readonly retainedSize: number;
  /** It is a pool, or otherwise has a limit. */
  readonly isBounded: boolean;
  /** Something else holds the same objects too. */
  readonly isShared: boolean;
}

/** What is alive on the heap, in bytes. */
export interface MemoryObservation extends ObservationOf<'memory'> {
  readonly liveSize: number;
  /** What retains most. Empty if nothing stands out, and if a finding about a leak tells it. */
  readonly holders: readonly MemoryHolder[];
  /** The types whose live objects are largest. */
  readonly types: readonly RetainedType[];
}

export default defineObservation<MemoryObservation>({
  kind: 'memory',
  subject: 'what retains most memory',
  needs: 'heap',
  find(clr, { findings }) {
    if (hasTinyHeap(clr)) return [];
    const tree = dominatorTreeOf(clr);
    const liveSize = tree.retainedSizes[TOP];
    const threshold = Math.max(SMALLEST_SIZE, liveSize * SMALLEST_SHARE);
    const isTold = findings.some(({ kind }) => kind === 'leak-suspect');
    const holders = isTold || liveSize < threshold ? [] : holdersOf(clr, threshold);
    const largest = tree.byType(TOP).sort((a, b) => b.size - a.size);
    const types = largest
      .slice(0, MOST_LISTED)
      .map(({ type, count, size }) => ({ type: type.name, count, totalSize: size }));
    return [{ title: `${byteSize(liveSize)} of objects were alive`, liveSize, holders, types }];
  },
  details({ liveSize, holders, types }) {
    const amount = (size: number): string => `${byteSize(size)} (${Math.round((100 * size) / liveSize)}%)`;
    if (holders.length === 0)
      return types.slice(0, 1).map(({ type, totalSize }) => `the largest type is ${type}, with ${amount(totalSize)}`);
    return holders.map(
      ({ name, retainedSize, isBounded, isShared }) =>
        `${amount(retainedSize)} in ${plainMemberName(name)}${isBounded ? ', which has a limit' : isShared ? ', and also held elsewhere' : ''}`,
    );
  },
});

function holdersOf(clr: ManagedProcess, threshold: number): MemoryHolder[] {
  const tree = dominatorTreeOf(clr);
  const { suspects, bounded: pools } = findLargeHolders(clr, threshold);
  const growing = suspects.map(({ accumulation: { member, type }, retainedSize, isShared }) => ({
    name: member ?? type,
    retainedSize,
    isBounded: false,
    isShared,
  }));
  const bounded = Array.from(
    groupBy(pools, (pile) => holderName(clr, pathToWhole(pile))),
    ([name, piles]) => {
      const sizes = piles.map(({ path, shared }) =>
        Array.from(shared ?? path.nodes.subarray(-1)).reduce((sum, node) => {
          const vertex = tree.vertexOf(node);
          return sum + (vertex === undefined ? 0 : tree.retainedSizes[vertex]);
        }, 0),
      );
      return {
        name,
        retainedSize: sizes.reduce((sum, size) => sum + size),
        isBounded: true,
        isShared: piles.some(({ shared }) => shared),
      };
    },
  );
  return [...growing, ...bounded]
    .filter(({ retainedSize }) => retainedSize >= threshold)
    .sort((a, b) => b.retainedSize - a.retainedSize)
    .slice(0, MOST_LISTED);
}
