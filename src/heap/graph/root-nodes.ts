import { perOwner } from '../../common/memo.js';
import type { ManagedProcess } from '../managed-process.js';
import { holdsThreadStatics, isListedHolder, type Root, rootsOf } from '../roots/roots.js';
import { objectsContaining } from '../walk/containing.js';
import { walkHeap } from '../walk/heap-walk.js';
import { type EdgeName, edgeName } from './edge-names.js';
import { NO_CELL } from './heap-cells.js';
import { graphOf, type ObjectGraph } from './object-graph.js';

/** An array of modules, an array of classes, and the object with one class's statics. */
const MOST_HOLDERS = 3;

export interface RootNode {
  readonly root: Root;
  readonly node: number;
}

/** Where a path begins: at a root, or at one static in the runtime's array that the root holds. */
export interface PathStart extends RootNode {
  /** The runtime's arrays that lie between the root and `node`. */
  readonly holders: readonly number[];
  /** The offset in the last holder. */
  readonly slot?: number;
  /** Whether `node` is itself such an array, which starts no path but to itself. */
  readonly isHolder: boolean;
}

/** The roots that point into the heap, interior ones resolved to their object. */
export const rootNodesOf = perOwner((clr: ManagedProcess): readonly RootNode[] => {
  const roots = rootsOf(clr);
  const { cells } = graphOf(clr);
  const containing = objectsContaining(
    clr,
    roots.flatMap(({ isInterior, object }) => (isInterior ? [object] : [])),
  );
  return roots
    .map((root) => {
      const object = root.isInterior ? containing.get(root.object) : undefined;
      const address = root.isInterior ? (object && !object.type.isFree ? object.address : 0) : root.object;
      return { root, node: cells.cellOf(address) };
    })
    .filter(({ node }) => node !== NO_CELL);
});

/** No collection ever frees these, whether anything refers to them or not. */
export const frozenNodesOf = perOwner((clr: ManagedProcess): readonly number[] => {
  const { cells } = graphOf(clr);
  const nodes: number[] = [];
  for (const { count, addresses, types } of walkHeap(
    clr,
    cells.spans.filter(({ generation }) => generation === 'foh'),
  )) {
    for (let index = 0; index < count; index++)
      if (!clr.types.all[types[index]].isFree) nodes.push(cells.cellOf(addresses[index]));
  }
  return nodes;
});

/** The nodes from which the marking of live objects starts. */
export function liveStarts(clr: ManagedProcess): number[] {
  return [...rootNodesOf(clr).map(({ node }) => node), ...frozenNodesOf(clr)];
}

/** The roots, with each static on its own, so that an object that two statics hold shows both. */
export const pathStartsOf = perOwner((clr: ManagedProcess): readonly PathStart[] => {
  const graph = graphOf(clr);
  return rootNodesOf(clr).flatMap((rootNode) => startsBelow(graph, { ...rootNode, holders: [], isHolder: false }));
});

/** The static that a path starts at; undefined for any other root. */
export function startEdge(graph: ObjectGraph, { holders, slot }: PathStart): EdgeName | undefined {
  const holder = holders.at(-1);
  return holder === undefined || slot === undefined ? undefined : edgeName(graph.objectOf(holder), slot);
}

function startsBelow(graph: ObjectGraph, start: PathStart): PathStart[] {
  if (!holdsStatics(graph, start)) return [start];
  const holders = [...start.holders, start.node];
  const below = graph
    .describedEdgesOf(start.node)
    .filter(({ target }) => target !== NO_CELL)
    .flatMap(({ target, slot }) =>
      startsBelow(graph, { root: start.root, node: target, holders, slot, isHolder: false }),
    );
  return [{ ...start, isHolder: true }, ...below];
}

/** Statics lie in arrays on the pinned heap, and thread statics in an array of arrays per thread or behind handles. */
function holdsStatics(graph: ObjectGraph, { root, node, holders }: PathStart): boolean {
  const isListed = isListedHolder(graph.clr, graph.cells.addressOf(node));
  if (isListed !== undefined) return isListed && holders.length < MOST_HOLDERS && root.kind !== 'stack';
  if (graph.typeOf(node)?.methodTable !== graph.clr.types.wellKnown().objectArray) return false;
  if (root.kind === 'threadStatic') return holders.length < 2;
  if (root.kind !== 'handle' || holders.length > 0) return false;
  return graph.cells.spans[graph.cells.spanOf(node)].generation === 'poh' || holdsThreadStatics(graph.clr, root.object);
}
