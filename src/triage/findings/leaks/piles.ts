import { hasSizeLimit } from '../../../bcl/holders/memory-cache.js';
import { isContainer, isPool } from '../../../bcl/ownership/containers.js';
import { type Barrier, type HoldingPath, pathFromOwner } from '../../../bcl/ownership/holding-paths.js';
import { memberOn } from '../../../bcl/ownership/owner-names.js';
import { TOP } from '../../../heap/graph/algorithms/dominators.js';
import { dominatorTreeOf } from '../../../heap/graph/dominator-tree.js';
import { childrenByType, type LikeObjects } from '../../../heap/graph/like-objects.js';
import { graphOf } from '../../../heap/graph/object-graph.js';
import { pathStartsOf } from '../../../heap/graph/root-nodes.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { pathToWhole, positionOfWhole } from './holding-path.js';
import { FEWEST_HOLDERS, type Spread, spreadIn } from './spread.js';

/** Fewer objects of a type are the parts of a design, not a pile. */
const FEWEST_ITEMS = 16;
const SAMPLES = 5;

/** A place where memory gathers. */
export interface Pile {
  /** The path ends at the collection's innermost object, or at a link of the chain. */
  readonly path: HoldingPath;
  /** The position on the path of the collection, event or chain as a whole. */
  readonly wholeAt: number;
  /** Items that something else holds too, so that the whole does not dominate them. */
  readonly shared?: Uint32Array;
  /** The collections inside its items that hold most of its memory. */
  readonly spread?: Spread;
}

/**
 * Goes down the dominator tree to where at least `threshold` bytes fall apart into smaller pieces. Finding the holder of
 * shared items takes several searches, so items that are `isExplained` already are passed over.
 */
export function findPiles(clr: ManagedProcess, threshold: number, isExplained?: (node: number) => boolean): Pile[] {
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
      const groups = childrenByType(tree, [vertex], (child) => sizes[child] < threshold);
      const large = groups.filter(
        ({ retainedSize, vertices }) =>
          retainedSize >= threshold && !isExplained?.(tree.nodeOf(vertices[vertices.length >> 1])),
      );
      piles.push(...large.flatMap((group) => sharedPile(clr, vertex, group) ?? []));
      continue;
    }
    const path = pathFromOwner(clr, tree.nodeOf(vertex));
    const self = { typeIndex: tree.typeIndexOf(vertex), vertices: Uint32Array.of(vertex), retainedSize: sizes[vertex] };
    if (path) piles.push({ path, wholeAt: positionOfWhole(graph, path.nodes), spread: spreadIn(clr, self) });
  }
  return piles;
}

/** Whether the pile is the stock of a pool, or of a cache that has a limit. Those are large by design. */
export function isBounded(clr: ManagedProcess, pile: Pile): boolean {
  const graph = graphOf(clr);
  const member = memberOn(graph, pathToWhole(pile));
  return pile.path.nodes.subarray(member?.isOwn ? member.at : 0).some((node) => {
    const object = graph.objectOf(node);
    return isPool(object.type) || hasSizeLimit(object);
  });
}

/** False of an object that merely has many fields. */
function gathers(clr: ManagedProcess, vertex: number): boolean {
  const tree = dominatorTreeOf(clr);
  const { type } = graphOf(clr).objectOf(tree.nodeOf(vertex));
  if (type.isArray || type.isString || isContainer(type)) return true;
  return tree.byType(vertex).some((total) => total.type === type && total.count >= FEWEST_ITEMS);
}

/** Objects that two collections hold belong to neither in the tree, but to whatever is above both. */
function sharedPile(clr: ManagedProcess, above: number, group: LikeObjects): Pile | undefined {
  const tree = dominatorTreeOf(clr);
  const shared = group.vertices.map((vertex) => tree.nodeOf(vertex));
  if (shared.length < FEWEST_HOLDERS) return undefined;
  const spread = spreadIn(clr, group);
  const owner = above === TOP ? undefined : tree.nodeOf(above);
  const pile = shared.length < FEWEST_ITEMS ? undefined : commonHolder(clr, shared, owner);
  if (pile) return { ...pile, shared, spread };
  // Each has a holder of its own, such as a thread or a timer.
  const path = spread && pathFromOwner(clr, shared[0]);
  return path && { path, wholeAt: path.nodes.length - 1, shared, spread };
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

/** Another collection that holds a typical one of the shared items. */
export function otherHolder(clr: ManagedProcess, { path, wholeAt, shared }: Pile): Pile | undefined {
  const whole = path.nodes[wholeAt];
  const other = shared && holderOf(clr, shared[shared.length >> 1], undefined, (node) => node === whole);
  return other?.path.nodes[other.wholeAt] === whole ? undefined : other;
}

/** The last collection or chain on the way from `owner` to the item. */
function holderOf(clr: ManagedProcess, item: number, owner: number | undefined, barrier?: Barrier): Pile | undefined {
  const graph = graphOf(clr);
  const path = pathFromOwner(clr, item, barrier);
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
