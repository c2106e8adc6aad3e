import { type Graph, NodeList, type NodeSet } from './graph.js';

/**
 * Adds all that the starts reach to `marks`, without going through what is marked already.
 * It goes level by level and keeps only two of them.
 */
export function markFrom(
  graph: Graph,
  starts: Iterable<number>,
  marks: NodeSet,
  onLevel?: (nodes: Uint32Array) => void,
): void {
  let level = new NodeList();
  let next = new NodeList();
  for (const start of starts) if (marks.add(start)) level.push(start);
  while (level.length > 0) {
    onLevel?.(level.view());
    expand(graph, level, marks, next);
    [level, next] = [next, level];
    next.length = 0;
  }
}

function expand(graph: Graph, { items, length }: NodeList, marks: NodeSet, next: NodeList): void {
  for (let index = 0; index < length; index++) {
    const count = graph.edgesOf(items[index]);
    const { targets } = graph;
    for (let edge = 0; edge < count; edge++) if (marks.add(targets[edge])) next.push(targets[edge]);
  }
}
