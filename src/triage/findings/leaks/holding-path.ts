import { prefixedHex } from '../../../common/hex.js';
import { perOwner } from '../../../common/memo.js';
import { isDelegate } from '../../../bcl/delegates.js';
import { methodNameOf } from '../../../code/methods.js';
import { BreadthFirstSearch } from '../../../heap/graph/algorithms/breadth-first.js';
import { edgeBetween } from '../../../heap/graph/edge-names.js';
import { graphOf, type ObjectGraph } from '../../../heap/graph/object-graph.js';
import { type PathStart, pathStartsOf, startEdge } from '../../../heap/graph/root-nodes.js';
import type { RootPath } from '../../../heap/graph/root-paths.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { isStorage } from './containers.js';
import type { PathStep, RootEvidence } from './leak-evidence.js';

/** A chain's links may alternate with other objects: a node, its continuation, the next node. */
const LONGEST_PERIOD = 3;
const MOST_STEPS = 40;

/** A static or a handle outlives the locals that happen to point into the same structure, so it is the better answer. */
const startsByDurability = perOwner((clr: ManagedProcess): PathStart[][] => {
  const starts = pathStartsOf(clr).filter(({ isHolder }) => !isHolder);
  const rank = ({ holders, root }: PathStart): number => (holders.length > 0 ? 0 : root.kind === 'handle' ? 1 : 2);
  return [0, 1, 2].map((wanted) => starts.filter((start) => rank(start) === wanted));
});

/** The shortest path from the most durable kind of root that has one. */
export function holdingPath(clr: ManagedProcess, target: number): RootPath | undefined {
  const search = new BreadthFirstSearch(graphOf(clr));
  for (const starts of startsByDurability(clr)) {
    const nodes = search.search(
      starts.map(({ node }) => node),
      target,
    );
    const start = nodes && starts.find(({ node }) => node === nodes[0]);
    if (nodes && start) return { start, nodes };
  }
  return undefined;
}

/** The position of the collection, event or chain that the path's last object is a part of: its own, if there is none. */
export function positionOfWhole(graph: ObjectGraph, nodes: Uint32Array): number {
  let at = nodes.length - 1;
  for (let back = stepsBack(graph, nodes, at); back > 0; back = stepsBack(graph, nodes, at)) at -= back;
  return at;
}

function stepsBack(graph: ObjectGraph, nodes: Uint32Array, at: number): number {
  if (at === 0) return 0;
  const type = graph.typeOf(nodes[at]);
  if (!type) return 0;
  if (!type.isArray) {
    for (let back = 1; back <= Math.min(LONGEST_PERIOD, at); back++)
      if (graph.typeOf(nodes[at - back]) === type) return back;
  }
  const holder = graph.objectOf(nodes[at - 1]);
  return Number(isStorage(holder.type, type) || (type.isArray && isDelegate(holder)));
}

export function rootEvidence(clr: ManagedProcess, start: PathStart): RootEvidence {
  const { root } = start;
  const edge = startEdge(graphOf(clr), start);
  if (edge?.kind === 'static') return { kind: 'static', description: `static ${edge.name}` };
  if (edge?.kind === 'threadStatic') return { kind: 'threadStatic', description: `thread static ${edge.name}` };
  switch (root.kind) {
    case 'stack':
      return {
        kind: 'stack',
        description: `local in ${root.methodDesc ? methodNameOf(clr, root.methodDesc) : 'the runtime'}`,
      };
    case 'handle':
      return start.holders.length > 0
        ? { kind: 'static', description: 'a static variable' }
        : { kind: 'handle', description: `${root.handleKind.toLowerCase()} handle` };
    case 'threadStatic':
      return { kind: 'threadStatic', description: 'a thread static variable' };
    default:
      return { kind: 'finalizer', description: 'finalizer queue' };
  }
}

/** A run of one type is one step, and so is the middle of a path that is still too long. */
export function pathSteps(graph: ObjectGraph, nodes: Uint32Array): PathStep[] {
  const firsts: number[] = [];
  nodes.forEach((node, at) => {
    if (at === 0 || graph.typeOf(node) !== graph.typeOf(nodes[at - 1])) firsts.push(at);
  });
  const foldedAt = firsts.length > MOST_STEPS ? MOST_STEPS / 2 : undefined;
  if (foldedAt) firsts.splice(foldedAt + 1, firsts.length - MOST_STEPS);
  return firsts.map((at, index) => {
    const { address, type } = graph.objectOf(nodes[at]);
    const edge = at === 0 ? undefined : edgeBetween(graph, nodes[at - 1], nodes[at]);
    return {
      address: prefixedHex(address),
      type: index === foldedAt ? `${type.name} and others` : type.name,
      via: edge ? edge.name || edge.kind : null,
      count: (firsts.at(index + 1) ?? nodes.length) - at,
    };
  });
}
