import { TOP } from '../../../heap/graph/algorithms/dominators.js';
import { NodeList } from '../../../heap/graph/algorithms/graph.js';
import { dominatorTreeOf } from '../../../heap/graph/dominator-tree.js';
import { graphOf } from '../../../heap/graph/object-graph.js';
import { pathStartsOf } from '../../../heap/graph/root-nodes.js';
import type { RootPath } from '../../../heap/graph/root-paths.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { isContainer } from './containers.js';
import { holdingPath, positionOfWhole } from './holding-path.js';

/** Fewer objects of a type are the parts of a design, not a pile. */
const FEWEST_ITEMS = 16;
const SAMPLES = 5;

/** A place where memory gathers. */
export interface Pile {
  /** It ends at the collection's innermost object, or at a link of the chain. */
  readonly path: RootPath;
  /** The position on the path of the collection, event or chain as a whole. */
  readonly wholeAt: number;
  /** Items that something else holds too, so that the whole does not dominate them. */
  readonly shared?: { readonly nodes: Uint32Array; readonly retainedSize: number };
}

/** Goes down the dominator tree to where at least `threshold` bytes fall apart into smaller pieces. */
export function findPiles(clr: ManagedProcess, threshold: number): Pile[] {
  const [graph, tree] = [graphOf(clr), dominatorTreeOf(clr)];
  const sizes = tree.retainedSizes;
  const staticArrays = new Set(pathStartsOf(clr).flatMap(({ isHolder, node }) => (isHolder ? [node] : [])));
  const piles: Pile[] = [];
  const pending = [TOP];
  for (let vertex = pending.pop(); vertex !== undefined; vertex = pending.pop()) {
    const isObject = vertex !== TOP && !staticArrays.has(tree.nodeOf(vertex));
    const isArray = isObject && graph.typeOf(tree.nodeOf(vertex))?.isArray;
    let rest = sizes[vertex];
    tree.forEachChild(vertex, (child) => {
      // Large buffers in an array are its items, like small ones.
      if (sizes[child] < threshold || (isArray && graph.isLeaf(tree.nodeOf(child)))) return;
      pending.push(child);
      rest -= sizes[child];
    });
    if (rest < threshold) continue;
    if (!isObject || !gathers(clr, vertex)) {
      piles.push(...sharedPiles(clr, vertex, threshold));
      continue;
    }
    const path = holdingPath(clr, tree.nodeOf(vertex));
    if (path) piles.push({ path, wholeAt: positionOfWhole(graph, path.nodes) });
  }
  return piles;
}

/** False of an object that merely has many fields. */
function gathers(clr: ManagedProcess, vertex: number): boolean {
  const tree = dominatorTreeOf(clr);
  const { type } = graphOf(clr).objectOf(tree.nodeOf(vertex));
  if (type.isArray || type.isString || isContainer(type)) return true;
  return tree.byType(vertex).some((total) => total.type === type && total.count >= FEWEST_ITEMS);
}

/** Objects that two collections hold belong to neither in the tree, but to whatever is above both. */
function sharedPiles(clr: ManagedProcess, vertex: number, threshold: number): Pile[] {
  const tree = dominatorTreeOf(clr);
  const groups: { nodes: NodeList; retainedSize: number }[] = [];
  tree.forEachChild(vertex, (child, typeIndex) => {
    if (tree.retainedSizes[child] >= threshold) return;
    const group = (groups[typeIndex] ??= { nodes: new NodeList(), retainedSize: 0 });
    group.nodes.push(tree.nodeOf(child));
    group.retainedSize += tree.retainedSizes[child];
  });
  const owner = vertex === TOP ? undefined : tree.nodeOf(vertex);
  return groups
    .filter(({ nodes, retainedSize }) => retainedSize >= threshold && nodes.length >= FEWEST_ITEMS)
    .flatMap(({ nodes, retainedSize }) => {
      const pile = commonHolder(clr, nodes.view(), owner);
      return pile ? [{ ...pile, shared: { nodes: nodes.view(), retainedSize } }] : [];
    });
}

/** The collection that holds most of some evenly spaced items, if one does. */
function commonHolder(clr: ManagedProcess, items: Uint32Array, owner: number | undefined): Pile | undefined {
  const votes: number[] = [];
  for (let sample = 0; sample < SAMPLES; sample++) {
    const pile = holderOf(clr, items[Math.floor(((sample + 0.5) / SAMPLES) * items.length)], owner);
    if (!pile) continue;
    const whole = pile.path.nodes[pile.wholeAt];
    votes.push(whole);
    if (votes.filter((vote) => vote === whole).length > SAMPLES / 2) return pile;
  }
  return undefined;
}

/** The last collection or chain on the way from `owner` to the item. */
function holderOf(clr: ManagedProcess, item: number, owner: number | undefined): Pile | undefined {
  const graph = graphOf(clr);
  const path = holdingPath(clr, item);
  if (!path) return undefined;
  const last = path.nodes.length - 1;
  for (let at = last; at >= 0 && path.nodes[at] !== owner; at--) {
    const nodes = path.nodes.subarray(0, at + 1);
    const wholeAt = positionOfWhole(graph, nodes);
    const { type } = graph.objectOf(nodes[at]);
    const isChain = wholeAt < at && graph.typeOf(nodes[wholeAt]) === type;
    if (isChain || (at < last && (type.isArray || isContainer(type)))) return { path: { ...path, nodes }, wholeAt };
  }
  return undefined;
}
