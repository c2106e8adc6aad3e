import { prefixedHex } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import { TOP } from '../../heap/graph/algorithms/dominators.js';
import { type DominatorTree, dominatorTreeOf } from '../../heap/graph/dominator-tree.js';
import { edgeBetween } from '../../heap/graph/edge-names.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import { pathStartsOf, startEdge } from '../../heap/graph/root-nodes.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Retainer } from './overview-types.js';

/** An object that retains this share of the live heap is not lumped with its siblings. */
const OWN_GROUP_SHARE = 0.02;
const DEEPEST = 24;
const MOST_GROUPS = 200_000;
const MOST_SHOWN = 1500;
const MOST_CHILDREN = 60;
const NO_GROUP = -1;

/** The objects of one type that the objects of the parent group retain. */
interface Group {
  readonly type: number;
  readonly depth: number;
  readonly firstVertex: number;
  readonly children: Group[];
  count: number;
  retainedSize: number;
}

/** The dominator tree, with siblings of one type as one node, cut down to the nodes that retain most. */
export function retentionMapOf(clr: ManagedProcess): Retainer {
  const tree = dominatorTreeOf(clr);
  const groups = groupsOf(clr, tree);
  for (const { children } of groups) children.sort((a, b) => b.retainedSize - a.retainedSize).splice(MOST_CHILDREN);
  // A parent retains more than any of its children, so it is shown whenever one of them is.
  const shown = new Set(groups.toSorted((a, b) => b.retainedSize - a.retainedSize).slice(0, MOST_SHOWN));
  const retainerOf = (group: Group): Retainer => ({
    type: group.firstVertex === TOP ? 'Live heap' : clr.types.all[group.type].name,
    count: group.count,
    retainedSize: group.retainedSize,
    ...(group.count === 1 && group.firstVertex !== TOP && identify(clr, tree, group.firstVertex)),
    children: group.children.filter((child) => shown.has(child)).map(retainerOf),
  });
  return retainerOf(groups[0]);
}

/** One pass is enough, because a vertex comes after its dominator. */
function groupsOf(clr: ManagedProcess, tree: DominatorTree): Group[] {
  const types = clr.types.all;
  const isCollection = memoize((type: number) => types[type].name.startsWith('System.Collections.'));
  const sizes = tree.retainedSizes;
  const groups: Group[] = [{ type: -1, depth: 0, firstVertex: TOP, children: [], count: 1, retainedSize: sizes[TOP] }];
  const groupOf = new Int32Array(sizes.length).fill(NO_GROUP, TOP + 1);
  const byParentAndType = new Map<number, number>();
  // The arrays in which the runtime keeps statics are no box of their own.
  for (const { node, isHolder } of pathStartsOf(clr)) if (isHolder) groupOf[tree.vertexOf(node) ?? TOP] = 0;
  for (let vertex = TOP + 1; vertex < sizes.length; vertex++) {
    const above = groupOf[tree.dominatorOf(vertex)];
    if (above === NO_GROUP || groupOf[vertex] !== NO_GROUP) continue;
    const parent = groups[above];
    const type = tree.typeIndexOf(vertex);
    const holder = tree.typeIndexOf(tree.dominatorOf(vertex));
    const isStorage = above !== 0 && types[type].isArray && !types[holder].isArray && isCollection(holder);
    // A collection is one node with its arrays, and so is a linked list or a tree with all its links.
    if (isStorage || type === parent.type) {
      groupOf[vertex] = above;
      if (!isStorage) parent.count++;
      continue;
    }
    const isLarge = sizes[vertex] >= sizes[TOP] * OWN_GROUP_SHARE;
    const key = above * types.length + type;
    let index = isLarge ? undefined : byParentAndType.get(key);
    if (index === undefined) {
      if (parent.depth >= DEEPEST || (groups.length >= MOST_GROUPS && !isLarge)) continue;
      index = groups.length;
      groups.push({ type, depth: parent.depth + 1, firstVertex: vertex, children: [], count: 0, retainedSize: 0 });
      parent.children.push(groups[index]);
      if (!isLarge) byParentAndType.set(key, index);
    }
    groupOf[vertex] = index;
    groups[index].count++;
    groups[index].retainedSize += sizes[vertex];
  }
  return groups;
}

const staticStartsOf = perOwner(
  (clr: ManagedProcess) =>
    new Map(pathStartsOf(clr).flatMap((start) => (start.holders.length > 0 ? [[start.node, start]] : []))),
);

function identify(clr: ManagedProcess, tree: DominatorTree, vertex: number): Pick<Retainer, 'address' | 'via'> {
  const graph = graphOf(clr);
  const [node, above] = [tree.nodeOf(vertex), tree.dominatorOf(vertex)];
  const start = staticStartsOf(clr).get(node);
  const edge = start
    ? startEdge(graph, start)
    : above === TOP
      ? undefined
      : edgeBetween(graph, tree.nodeOf(above), node);
  return { address: prefixedHex(graph.cells.addressOf(node)), via: edge?.name || undefined };
}
