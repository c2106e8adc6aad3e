import { onHugePages } from '../../../common/native-memory.js';
import { doubled, type Graph, type NodeIndex, NodeList } from './graph.js';

const END = 0;
const VISITS_PER_REPORT = 1 << 18;

/** Every edge, turned round. Each node's referrers form a linked list through two flat arrays. */
export class ReverseGraph implements Graph {
  readonly size: number;
  targets: Uint32Array = new Uint32Array(64);
  /** The number of the last edge of each node id. An edge's number is its index plus one. */
  private readonly lastEdge: Uint32Array;
  private readonly sources: NodeList;
  private readonly earlierEdge: NodeList;
  private visits = 0;

  constructor(
    graph: Graph,
    private readonly index: NodeIndex,
    private readonly onProgress?: (visits: number) => void,
  ) {
    this.size = graph.size;
    this.lastEdge = onHugePages(new Uint32Array(index.count));
    this.sources = new NodeList(index.count * 2);
    this.earlierEdge = new NodeList(index.count * 2);
    for (const nodes of index.nodes()) this.addEdges(graph, nodes);
  }

  /** The referrers, highest first, once for each of their edges to the node. */
  edgesOf(node: number): number {
    if (++this.visits % VISITS_PER_REPORT === 0) this.onProgress?.(this.visits);
    const id = this.index.idOf(node);
    let count = 0;
    for (let edge = id < 0 ? END : this.lastEdge[id]; edge !== END; edge = this.earlierEdge.items[edge - 1]) {
      if (count === this.targets.length) this.targets = doubled(this.targets);
      this.targets[count++] = this.sources.items[edge - 1];
    }
    return count;
  }

  private addEdges(graph: Graph, nodes: Uint32Array): void {
    const { index, lastEdge, sources, earlierEdge } = this;
    for (let position = 0; position < nodes.length; position++) {
      const count = graph.edgesOf(nodes[position]);
      for (let edge = 0; edge < count; edge++) {
        const id = index.idOf(graph.targets[edge]);
        if (id < 0) continue;
        sources.push(nodes[position]);
        earlierEdge.push(lastEdge[id]);
        lastEdge[id] = sources.length;
      }
    }
  }
}
