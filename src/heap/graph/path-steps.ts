import type { Address } from '../../common/hex.js';
import { edgeBetween, type EdgeName } from './edge-names.js';
import type { ObjectGraph } from './object-graph.js';
import { startEdge } from './root-nodes.js';
import type { RootPath } from './root-paths.js';

/** The shortest run of one type that is folded. */
const LONG_RUN = 6;

export interface PathStep {
  readonly address: Address;
  readonly type: string;
  /** How the step before holds this one; null on the first. */
  readonly via: EdgeName | null;
  /** More than 1 for a folded run of one type, which `address` begins and `last` ends. */
  readonly count: number;
  readonly last?: Address;
}

export function rootPathSteps(graph: ObjectGraph, { start, nodes }: RootPath, isFolded: boolean): PathStep[] {
  const [first, ...rest] = stepsOf(graph, nodes, isFolded);
  return [...stepsOf(graph, start.holders, false), { ...first, via: startEdge(graph, start) ?? null }, ...rest];
}

/** A long run of one type keeps its first and last step, and the others become one. */
export function stepsOf(graph: ObjectGraph, nodes: ArrayLike<number>, isFolded: boolean): PathStep[] {
  const addressAt = (index: number): Address => graph.cells.addressOf(nodes[index]);
  const stepAt = (index: number): PathStep => ({
    address: addressAt(index),
    type: graph.objectOf(nodes[index]).type.name,
    via: index === 0 ? null : (edgeBetween(graph, nodes[index - 1], nodes[index]) ?? null),
    count: 1,
  });
  const steps: PathStep[] = [];
  for (let first = 0, end = 0; first < nodes.length; first = end) {
    const type = graph.typeOf(nodes[first]);
    while (end < nodes.length && graph.typeOf(nodes[end]) === type) end++;
    if (isFolded && end - first >= LONG_RUN) {
      steps.push(
        stepAt(first),
        { ...stepAt(first + 1), count: end - first - 2, last: addressAt(end - 2) },
        stepAt(end - 1),
      );
    } else {
      for (let index = first; index < end; index++) steps.push(stepAt(index));
    }
  }
  return steps;
}
