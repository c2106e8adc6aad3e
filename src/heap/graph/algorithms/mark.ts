import { type Graph, NodeSet } from './graph.js';
import { SweepQueue } from './sweep-queue.js';

/** Finds what can be reached, in two bits a node. */
export class Marker {
  readonly marks: NodeSet;
  private readonly waiting: SweepQueue;

  constructor(private readonly graph: Graph) {
    this.marks = new NodeSet(graph.size);
    this.waiting = new SweepQueue(graph.size);
  }

  /** Marks all that the starts reach without going through what is marked already. */
  markFrom(starts: Iterable<number>, onMarked?: (node: number) => void): void {
    for (const start of starts) if (this.marks.add(start)) this.waiting.add(start);
    while (this.visitSome(onMarked));
  }

  /** Returns now and then, so that the compiler's best code for it comes into use early. */
  private visitSome(onMarked?: (node: number) => void): boolean {
    const { graph, marks, waiting } = this;
    for (let visits = 0; visits < 4096; visits++) {
      const node = waiting.take();
      if (node < 0) return false;
      onMarked?.(node);
      const count = graph.edgesOf(node);
      const { targets } = graph;
      for (let edge = 0; edge < count; edge++) if (marks.add(targets[edge])) waiting.add(targets[edge]);
    }
    return true;
  }
}
