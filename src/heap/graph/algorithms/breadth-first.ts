import { type Graph, NodeList, NodeSet } from './graph.js';

const NOWHERE = -1;
const GROUP_SIZE = 128;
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
    for (let position = 0; position < this.nodes.length;) {
      const end = Math.min(this.nodes.length, position + GROUP_SIZE);
      const found = this.expand(position, end, target);
      if (found !== NOWHERE) return found;
      position = end;
    }
    return NOWHERE;
  }

  /** Lists the successors of a group of nodes, and only then drops those seen before: short loops wait for memory less. */
  private expand(from: number, to: number, target: number): number {
    const { graph, nodes, parents, seen } = this;
    const firstNew = nodes.length;
    graph.prefetch?.(nodes.items, from, to);
    for (let position = from; position < to; position++) {
      const count = graph.edgesOf(nodes.items[position]);
      const { targets } = graph;
      for (let edge = 0; edge < count; edge++) {
        if (targets[edge] === target) {
          nodes.length = parents.length = firstNew;
          return position;
        }
        nodes.push(targets[edge]);
        parents.push(position);
      }
    }
    const [found, foundFrom, end] = [nodes.items, parents.items, nodes.length];
    let kept = firstNew;
    for (let position = firstNew; position < end; position++) {
      found[kept] = found[position];
      foundFrom[kept] = foundFrom[position];
      kept += Number(seen.add(found[position]));
    }
    nodes.length = parents.length = kept;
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
