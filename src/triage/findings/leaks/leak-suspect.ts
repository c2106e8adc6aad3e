import { byteSize } from '../../../common/byte-size.js';
import { grouped } from '../../../common/counts.js';
import { isUserStatic, isUserType } from '../../../bcl/ownership/holding-paths.js';
import { isFrameworkModule, isUserMethod } from '../../../code/user-code.js';
import { TOP } from '../../../heap/graph/algorithms/dominators.js';
import { dominatorTreeOf } from '../../../heap/graph/dominator-tree.js';
import { graphOf } from '../../../heap/graph/object-graph.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { plainMemberName, plainMethodName } from '../../evidence/plain-names.js';
import { codeFact, type Description, fact, tableSection } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { holdingEvidence, ownerFacts, ownerSections } from './holding-path.js';
import type {
  Accumulation,
  HoldersEvidence,
  OwnerEvidence,
  PathStep,
  RetainedType,
  RootEvidence,
  StructureEvidence,
} from './leak-evidence.js';
import { suspectTitle, wordingOf } from './leak-wording.js';
import { findLargeHolders, type Suspect } from './suspects.js';

const MEGABYTE = 2 ** 20;
/** A suspect retains at least this size and this share of all that is live, by one rule or the other. */
const LARGE = { size: 16 * MEGABYTE, share: 0.2 };
const MOST_OF_SMALL_HEAP = { size: 8 * MEGABYTE, share: 0.6 };
/** A suspect without any object of the program's needs this many items or this share. The framework's own needs both. */
const OF_LIBRARY = { count: 1000, share: 0.5 };
/** A smaller heap has no room even for a structure with too many small items. */
const SMALLEST_HEAP = 2 * MEGABYTE;
const MOST_TYPES = 5;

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
  /** That other field, singleton or root. */
  readonly alsoHeldBy?: string;
  readonly accumulation: Accumulation;
  /** Present if the accumulation is one of the framework's known structures. */
  readonly structure?: StructureEvidence;
  /** Present if the accumulation is spread over many objects. Its count is then the sum, and its address the largest's. */
  readonly holders?: HoldersEvidence;
  /** The field of the accumulation's items that holds most of the memory. */
  readonly mostlyIn?: string;
  /** The largest of the types that it retains. */
  readonly types: readonly RetainedType[];
  readonly owner?: OwnerEvidence;
  readonly root: RootEvidence | null;
  /** From the root's object to the accumulation, or to what holds its holders. */
  readonly path: readonly PathStep[];
}

export default defineFinding<LeakSuspectFinding>({
  kind: 'leak-suspect',
  severity: 'warning',
  subject: 'leaks',
  needs: 'heap',
  find: findLeaks,
  signature,
  describe,
});

export function hasTinyHeap(clr: ManagedProcess): boolean {
  return clr.heap.spans().reduce((size, { start, end }) => size + end - start, 0) < SMALLEST_HEAP;
}

function findLeaks(clr: ManagedProcess): Found<LeakSuspectFinding>[] {
  if (hasTinyHeap(clr)) return [];
  const liveSize = dominatorTreeOf(clr).retainedSizes[TOP];
  const [large, most] = [LARGE, MOST_OF_SMALL_HEAP].map(({ size, share }) => Math.max(size, liveSize * share));
  // One buffer of a few megabytes does not grow, however small the rest of the heap is.
  return findLargeHolders(clr, Math.min(large, most))
    .suspects.filter(({ accumulation, retainedSize }) => accumulation.kind !== 'object' || retainedSize >= large)
    .filter((suspect) => !isWorkingSet(clr, suspect, liveSize) && !isBufferInUse(clr, suspect))
    .map((suspect) => findingOf(clr, suspect, liveSize));
}

/** A buffer that a running method of a library holds in a local is being filled or read. */
function isBufferInUse(clr: ManagedProcess, { accumulation, path }: Suspect): boolean {
  if (accumulation.kind !== 'object' || path?.nodes.length !== 1 || typeof path.origin === 'string') return false;
  const { root } = path.origin;
  return root.kind === 'stack' && root.methodDesc !== 0 && !isUserMethod(clr, root.methodDesc);
}

/** Whether the suspect is data that the framework or a package keeps for its own work, such as a compiler's tables. */
function isWorkingSet(clr: ManagedProcess, suspect: Suspect, liveSize: number): boolean {
  const { accumulation, structure, path, totals, retainedSize } = suspect;
  if (structure || !path || accumulation.member === null) return false;
  const hasManyItems = accumulation.count >= OF_LIBRARY.count;
  const isMostOfHeap = retainedSize >= liveSize * OF_LIBRARY.share;
  if (hasManyItems && isMostOfHeap) return false;
  const graph = graphOf(clr);
  const { origin, nodes } = path;
  if (typeof origin !== 'string') {
    const { root } = origin;
    if (isUserStatic(clr, origin) || (root.kind === 'stack' && isUserMethod(clr, root.methodDesc))) return false;
  }
  const types = [...Array.from(nodes, (node) => graph.typeOf(node)), ...totals.map(({ type }) => type)];
  if (hasManyItems || isMostOfHeap) return types.every((type) => !type?.module || isFrameworkModule(clr, type.module));
  return !types.some((type) => type && isUserType(clr, type));
}

function findingOf(clr: ManagedProcess, suspect: Suspect, liveSize: number): Found<LeakSuspectFinding> {
  const { accumulation, retainedSize, totals, isShared, alsoHeldBy, structure, holders, mostlyIn } = suspect;
  const share = retainedSize / liveSize;
  const { address } = accumulation;
  const commands = structure?.kind === 'timers' ? ['timerinfo -stat'] : [`dominators ${address}`, `gcroot ${address}`];
  return {
    title: suspectTitle(suspect, `${byteSize(retainedSize)} (${Math.round(share * 100)}% of the live heap)`),
    threads: [],
    location: null,
    next: [...commands, 'dumpheap -stat -live'],
    retainedSize,
    liveSize,
    share,
    isShared,
    alsoHeldBy,
    accumulation,
    structure,
    holders,
    mostlyIn,
    types: totals.slice(0, MOST_TYPES).map(({ type, count, size }) => ({ type: type.name, count, totalSize: size })),
    ...holdingEvidence(clr, suspect.path),
  };
}

function signature({ accumulation: { member, type }, structure }: LeakSuspectFinding): string[] {
  if (!structure) return [`in ${plainMemberName(member ?? type)}`];
  const { kind, items } = structure;
  const place = kind === 'tracked-entities' ? (member ?? type) : member;
  // Which entities a context has read most changes with the traffic.
  const item = kind === 'tracked-entities' ? '' : `of ${plainMethodName(items[0].name)}`;
  return [kind, place === null ? '' : `in ${plainMemberName(place)}`, item];
}

function describe(finding: LeakSuspectFinding): Description {
  const { retainedSize, liveSize, share, accumulation, structure, holders, types, owner, alsoHeldBy } = finding;
  const { counts, by = '', meaning } = wordingOf(finding);
  const isShared = finding.isShared && !holders;
  return {
    meaning,
    facts: [
      ...codeFact('Piles up in', accumulation.member ?? accumulation.type),
      ...(counts ? fact(counts, grouped(accumulation.count)) : []),
      ...codeFact('Spread over', holders && `${grouped(holders.count)} ${holders.type}`),
      ...codeFact('Those are in', holders?.heldBy.join(' and ')),
      ...codeFact('Mostly in', finding.mostlyIn),
      ...fact('Retains', `${byteSize(retainedSize)}, ${Math.round(share * 100)}% of the ${byteSize(liveSize)} alive`),
      ...fact(
        'Shared',
        isShared ? `${alsoHeldBy ?? 'something else'} holds the same objects, and must let go too` : null,
      ),
      ...ownerFacts(owner),
    ],
    sections: [
      ...tableSection(
        `${counts} by ${by.toLowerCase()}`,
        ['Count', by],
        structure?.items.map(({ name, count }) => [grouped(count), name]) ?? [],
      ),
      ...ownerSections(owner),
      ...tableSection(
        'What it retains',
        ['Size', 'Count', 'Type'],
        types.map(({ type, count, totalSize }) => [byteSize(totalSize), grouped(count), type]),
      ),
    ],
  };
}
