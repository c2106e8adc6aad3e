import { Delegate } from '../../../bcl/delegates.js';
import { isContainer } from '../../../bcl/ownership/containers.js';
import { isUserType } from '../../../bcl/ownership/holding-paths.js';
import { fieldBetween } from '../../../bcl/ownership/owner-names.js';
import { groupBy } from '../../../common/group-by.js';
import { dominatorTreeOf } from '../../../heap/graph/dominator-tree.js';
import { contentsOf, type LikeObjects } from '../../../heap/graph/like-objects.js';
import { graphOf } from '../../../heap/graph/object-graph.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { itemCountOf } from './accumulation.js';

export const FEWEST_HOLDERS = 4;
/** The collections must reach these limits on average. */
const FEWEST_ITEMS = 16;
const SMALLEST_SIZE = 1024;
const SMALLEST_SHARE = 0.6;
const DEEPEST = 8;

/** The collections that many objects of one type each hold in the same field. */
export interface Spread {
  readonly member: string;
  readonly holderType: string;
  readonly holderCount: number;
  /** The node of the largest collection. */
  readonly largest: number;
  readonly itemCount: number;
}

/** Follows most of the memory of like objects inward, to a field of the program's that holds a collection in each. */
export function spreadIn(clr: ManagedProcess, outermost: LikeObjects): Spread | undefined {
  const least = outermost.retainedSize * SMALLEST_SHARE;
  let holders = outermost;
  for (let depth = 0; depth < DEEPEST; depth++) {
    const inner = contentsOf(dominatorTreeOf(clr), holders).at(0);
    if (!inner || inner.retainedSize < Math.max(least, inner.vertices.length * SMALLEST_SIZE)) break;
    const [holderType, type] = [holders, inner].map(({ typeIndex }) => clr.types.all[typeIndex]);
    const isCollection = type.isArray ? type.record.containsPointers : isContainer(type) || Delegate.describes(type);
    const spread = isCollection && isUserType(clr, holderType) ? inOneField(clr, inner, least) : undefined;
    if (spread) return spread;
    holders = inner;
  }
  return undefined;
}

function inOneField(clr: ManagedProcess, collections: LikeObjects, least: number): Spread | undefined {
  const [graph, tree] = [graphOf(clr), dominatorTreeOf(clr)];
  const sizes = tree.retainedSizes;
  const holderOf = (vertex: number): number => tree.nodeOf(tree.dominatorOf(vertex));
  const byField = groupBy(collections.vertices, (vertex) => graph.slotOf(holderOf(vertex), tree.nodeOf(vertex)));
  const vertices = [...byField.values()].find((each) => each.reduce((sum, it) => sum + sizes[it], 0) >= least);
  if (!vertices || vertices.length < FEWEST_HOLDERS) return undefined;
  const largest = vertices.reduce((best, vertex) => (sizes[vertex] > sizes[best] ? vertex : best));
  const member = fieldBetween(graph, holderOf(largest), tree.nodeOf(largest));
  const itemCount = vertices.reduce((sum, vertex) => sum + itemCountOf(graph, tree.nodeOf(vertex)), 0);
  if (!member || itemCount < vertices.length * FEWEST_ITEMS) return undefined;
  return {
    member: member.name,
    holderType: graph.objectOf(holderOf(largest)).type.name,
    holderCount: vertices.length,
    largest: tree.nodeOf(largest),
    itemCount,
  };
}
