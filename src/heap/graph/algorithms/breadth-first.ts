import { onHugePages } from '../../../common/native-memory.js';
import { areNear, type Graph, NodeList, NodeSet } from './graph.js';

const NOWHERE = -1;
const GROUP_SIZE = 128;
const SORTED_BITS = 13;
const SMALLEST_SORTED_LEVEL = 1 << 14;
/** Room for this share of all node numbers is reserved at once. */
const RESERVED_SHARE = 1 / 4;

/** A breadth-first search that remembers how it reached each node, so every path it gives is a shortest one. */
export class BreadthFirstSearch {
  /** The nodes in the order of their discovery. A position is an index into this list. */
  readonly nodes: NodeList;
  /** The position of each one's predecessor; a start's is its own. */
  readonly parents: NodeList;
  private readonly seen: NodeSet;
  private unsorted: Uint32Array = new Uint32Array();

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
  search(starts: Iterable<number>, target = NOWHERE): Uint32Array | undefined {
    const { nodes, parents, seen } = this;
    nodes.length = parents.length = 0;
    for (const start of starts) {
      if (start === target) return this.reopen(Uint32Array.of(start));
      if (!seen.add(start)) continue;
      parents.push(nodes.length);
      nodes.push(start);
    }
    const last = this.expandUntil(target);
    if (last === NOWHERE) return undefined;
    nodes.push(target);
    parents.push(last);
    return this.reopen(this.pathTo(nodes.length - 1));
  }

  /** The position of the first node that refers to the target. */
  private expandUntil(target: number): number {
    for (let position = 0; position < this.nodes.length;) {
      const levelEnd = this.nodes.length;
      if (position > 0 && levelEnd - position >= SMALLEST_SORTED_LEVEL) this.sortRoughly(position, levelEnd);
      while (position < levelEnd) {
        const end = Math.min(levelEnd, position + GROUP_SIZE);
        const found = this.expand(position, end, target);
        if (found !== NOWHERE) return found;
        position = end;
      }
    }
    return NOWHERE;
  }

  /** Brings the nodes of a level that lie near each other together, so that their pages are visited once. */
  private sortRoughly(from: number, to: number): void {
    const shift = Math.max(0, 32 - Math.clz32(this.graph.size) - SORTED_BITS);
    const [nodes, parents] = [this.nodes.items, this.parents.items];
    if (this.unsorted.length < (to - from) * 2) this.unsorted = onHugePages(new Uint32Array((to - from) * 4));
    const { unsorted } = this;
    const next = new Uint32Array((1 << SORTED_BITS) + 1);
    for (let position = from; position < to; position++) {
      unsorted[(position - from) * 2] = nodes[position];
      unsorted[(position - from) * 2 + 1] = parents[position];
      next[(nodes[position] >>> shift) + 1]++;
    }
    next[0] = from;
    for (let bucket = 1; bucket < next.length; bucket++) next[bucket] += next[bucket - 1];
    for (let at = 0; at < (to - from) * 2; at += 2) {
      const position = next[unsorted[at] >>> shift]++;
      nodes[position] = unsorted[at];
      parents[position] = unsorted[at + 1];
    }
  }

  /** Lists the successors of a group of nodes, and only then drops those seen before: short loops wait for memory less. */
  private expand(from: number, to: number, target: number): number {
    const { graph, nodes, parents, seen } = this;
    const firstNew = nodes.length;
    graph.prefetch?.(nodes.items, from, to);
    for (let position = from; position < to; position++) {
      const node = nodes.items[position];
      const count = graph.edgesOf(node);
      const { targets } = graph;
      for (let edge = 0; edge < count; edge++) {
        if (targets[edge] === target) {
          nodes.length = parents.length = firstNew;
          return position;
        }
        // A leaf leads nowhere, and is cheaper to look at now than after its memory has gone cold.
        if (target >= 0 && areNear(node, targets[edge]) && graph.isLeaf?.(targets[edge])) continue;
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

  /** The path from a start to the node at this position. */
  pathTo(last: number): Uint32Array {
    const [nodes, parents] = [this.nodes.items, this.parents.items];
    let length = 1;
    for (let position = last; parents[position] !== position; position = parents[position]) length++;
    const path = new Uint32Array(length);
    for (let position = last; length > 0; position = parents[position]) path[--length] = nodes[position];
    return path;
  }

  /** After a large search it is quicker to forget the dead ends too. */
  private reopen(path: Uint32Array): Uint32Array {
    const { seen, nodes } = this;
    if (nodes.length > seen.bits.length / 8) seen.bits.fill(0);
    else for (let position = 0; position < nodes.length; position++) seen.delete(nodes.items[position]);
    return path;
  }
}
