import { type Graph, type NodeIndex, NodeList } from './graph.js';

export const NO_EDGE = 0;
export const IS_LAST = 1;

/** A copy of all edges, several times smaller than the heap, and so quicker to jump about in. */
export interface Successors {
  /** For each node id, the index of its first edge in `edges`. */
  readonly firstEdge: Uint32Array;
  /** Twice the target's id, plus IS_LAST on a node's last edge. */
  readonly edges: Uint32Array;
  /** The nodes at which the graph counted a stray reference. */
  readonly straying: Uint32Array;
}

/** Reads the nodes in their order. The lists go into `room`, which has more than a word for each, as far as they fit. */
export function listSuccessors(graph: Graph, index: NodeIndex, room: Uint32Array): Successors {
  const firstEdge = room.subarray(0, index.count);
  const edges = new NodeList();
  edges.items = room.subarray(index.count);
  edges.length = NO_EDGE + 1;
  const straying = new NodeList();

  function list(nodes: Uint32Array, firstId: number): void {
    for (let position = 0; position < nodes.length; position++) {
      const first = edges.length;
      const straysBefore = graph.strayCount;
      const count = graph.edgesOf(nodes[position]);
      if (graph.strayCount !== straysBefore) straying.push(nodes[position]);
      for (let edge = 0; edge < count; edge++) {
        const id = index.idOf(graph.targets[edge]);
        if (id >= 0) edges.push(id * 2);
      }
      if (edges.length === first) continue;
      firstEdge[firstId + position] = first;
      edges.items[edges.length - 1] |= IS_LAST;
    }
  }

  let firstId = 0;
  for (const nodes of index.nodes()) {
    list(nodes, firstId);
    firstId += nodes.length;
  }
  return { firstEdge, edges: edges.items, straying: straying.view() };
}
