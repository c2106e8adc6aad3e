import { type Graph, NodeList, NodeSet } from './graph.js';

const NOWHERE = -1;
/** Room for this share of all node numbers is reserved at once. */
const RESERVED_SHARE = 1 / 4;

/** A breadth-first search that remembers how it reached each node, so every path it gives is a shortest one. */
export class BreadthFirstSearch {
  /** In the order of their discovery. A position is an index into this. */
  readonly nodes: NodeList;
  /** The position of each one's predecessor; a start's is its own. */
  readonly parents: NodeList;
  private readonly seen: NodeSet;

  constructor(private readonly graph: Graph) {
    const capacity = Math.ceil(graph.size * RESERVED_SHARE);
    this.nodes = new NodeList(capacity);
    this.parents = new NodeList(capacity);
    this.seen = new NodeSet(graph.size);
  }

  /**
   * Searches until it meets `target`, and returns the path to it. What a failed search has seen stays closed to later
   * ones, which is sound while the target stays the same: it leads nowhere.
   */
  search(starts: Iterable<number>, target = NOWHERE): number[] | undefined {
    const { nodes, parents, seen } = this;
    nodes.length = parents.length = 0;
    for (const start of starts) {
      if (start === target) return this.reopen([start]);
      if (!seen.add(start)) continue;
      parents.push(nodes.length);
      nodes.push(start);
    }
    const last = this.expandUntil(target);
    return last === NOWHERE ? undefined : this.reopen([...this.pathTo(last), target]);
  }

  /** The position of the first node that refers to the target. */
  private expandUntil(target: number): number {
    const { graph, nodes, parents, seen } = this;
    for (let position = 0; position < nodes.length; position++) {
      const count = graph.edgesOf(nodes.items[position]);
      const { targets } = graph;
      for (let edge = 0; edge < count; edge++) {
        const next = targets[edge];
        if (next === target) return position;
        if (!seen.add(next)) continue;
        nodes.push(next);
        parents.push(position);
      }
    }
    return NOWHERE;
  }

  /** From a start to the node at this position. */
  pathTo(last: number): number[] {
    const path = [this.nodes.items[last]];
    for (let position = last; this.parents.items[position] !== position; path.push(this.nodes.items[position])) {
      position = this.parents.items[position];
    }
    return path.reverse();
  }

  private reopen(path: number[]): number[] {
    const { seen, nodes } = this;
    for (let position = 0; position < nodes.length; position++) seen.delete(nodes.items[position]);
    return path;
  }
}
