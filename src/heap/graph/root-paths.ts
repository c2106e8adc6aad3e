import { perOwner } from '../../common/memo.js';
import type { ManagedProcess } from '../managed-process.js';
import { ShortestPaths } from './algorithms/shortest-paths.js';
import { graphOf } from './object-graph.js';
import { reverseGraphOf } from './object-index.js';
import { type PathStart, pathStartsOf } from './root-nodes.js';

export interface RootPath {
  readonly start: PathStart;
  /** The path from the start's node to the target. */
  readonly nodes: Uint32Array;
}

/** Shared by all the targets of a run. Turning the edges round costs about what visiting a full heap twice does. */
const shortestPathsOf = perOwner((clr: ManagedProcess) => {
  const graph = graphOf(clr);
  const mostObjects = (graph.size * clr.objectLayout.alignment) / clr.objectLayout.smallest;
  return new ShortestPaths(graph, () => reverseGraphOf(clr), mostObjects);
});

/** The shortest path from each root that reaches the target, in the order of the roots. */
export function* rootPaths(
  clr: ManagedProcess,
  target: number,
  isWanted: (start: PathStart) => boolean = () => true,
): Generator<RootPath> {
  const graph = graphOf(clr);
  const starts = pathStartsOf(clr).filter((start) => isWanted(start) && (!start.isHolder || start.node === target));
  const pathFrom = shortestPathsOf(clr).to(
    target,
    starts.map(({ node }) => node),
  );
  for (const start of starts) {
    const nodes = graph.checked(() => pathFrom(start.node));
    if (nodes) yield { start, nodes };
  }
}
