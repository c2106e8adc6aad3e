import { perOwner } from '../../common/memo.js';
import type { ManagedProcess } from '../managed-process.js';
import type { ManagedType } from '../types/managed-type.js';
import { walkHeap } from '../walk/heap-walk.js';
import type { ObjectBatch } from '../walk/object-batch.js';
import { type Dominators, findDominators, TOP } from './algorithms/dominators.js';
import { requireMemory } from './memory-check.js';
import { graphOf } from './object-graph.js';
import { objectIndexOf } from './object-index.js';
import { liveStarts } from './root-nodes.js';

const BYTES_PER_OBJECT = 56;

export interface TypeRetention {
  readonly type: ManagedType;
  count: number;
  size: number;
  /** Each byte once, also where one instance retains another. */
  retainedSize: number;
}

/** The live objects, each below the one that all paths from the roots to it go through. See `Dominators` for vertices. */
export class DominatorTree {
  /** The retained size of each vertex. The entry for TOP is the size of all that is live. */
  readonly retainedSizes: Float64Array;
  private readonly types: Int32Array;
  private readonly dominators: Dominators;

  constructor(private readonly clr: ManagedProcess) {
    const graph = graphOf(clr);
    const index = objectIndexOf(clr);
    requireMemory('Finding dominators', index.count * BYTES_PER_OBJECT);
    this.dominators = findDominators(graph, index, liveStarts(clr), (done, total) =>
      clr.reporter.progress('Finding dominators', done, total),
    );
    const { count, dominator, straying, spare } = this.dominators;
    // Dead objects may hold stray references; only those of live ones make the result partial.
    graph.checked(() => straying.forEach((node) => graph.edgesOf(node)));
    const sizes = (this.retainedSizes = new Float64Array(spare, 0, count).fill(0));
    this.types = new Int32Array(spare, sizes.byteLength, count);
    let firstId = 0;
    for (const batch of walkHeap(clr)) {
      this.takeSizes(batch, firstId);
      firstId += batch.count;
    }
    for (let vertex = count - 1; vertex > TOP; vertex--) sizes[dominator[vertex]] += sizes[vertex];
  }

  /** Undefined for an object that is not live. */
  vertexOf(node: number): number | undefined {
    const id = objectIndexOf(this.clr).idOf(node);
    return (id >= 0 && this.dominators.vertexOf[id]) || undefined;
  }

  nodeOf(vertex: number): number {
    return this.dominators.nodes[vertex];
  }

  /** The index of the vertex's type in `clr.types.all`. */
  typeIndexOf(vertex: number): number {
    return this.types[vertex];
  }

  dominatorOf(vertex: number): number {
    return this.dominators.dominator[vertex];
  }

  forEachChild(vertex: number, visit: (child: number, typeIndex: number) => void): void {
    const { firstChild, nextSibling } = this.dominators;
    for (let child = firstChild[vertex]; child !== TOP; child = nextSibling[child]) visit(child, this.types[child]);
  }

  /** The children that retain most, largest and then lowest first, and the totals of the others. */
  largestChildren(vertex: number, limit: number): { largest: number[]; otherCount: number; otherSize: number } {
    const { firstChild, nextSibling, nodes } = this.dominators;
    const sizes = this.retainedSizes;
    let largest: number[] = [];
    let [count, size, lastKept] = [0, 0, TOP];
    const order = (a: number, b: number): number => sizes[b] - sizes[a] || nodes[a] - nodes[b];
    const trim = (): void => {
      largest = largest.sort(order).slice(0, limit);
      lastKept = largest.at(limit - 1) ?? TOP;
    };
    for (let child = firstChild[vertex]; child !== TOP; child = nextSibling[child]) {
      count++;
      size += sizes[child];
      if ((lastKept === TOP || order(child, lastKept) < 0) && largest.push(child) >= limit * 2) trim();
    }
    trim();
    return {
      largest,
      otherCount: count - largest.length,
      otherSize: largest.reduce((rest, child) => rest - sizes[child], size),
    };
  }

  /** The types of the vertex and all below it. */
  byType(top: number): TypeRetention[] {
    const { firstChild, nextSibling, dominator } = this.dominators;
    const { types, retainedSizes } = this;
    const totals: TypeRetention[] = [];
    const totalOf = (vertex: number): TypeRetention =>
      (totals[types[vertex]] ??= { type: this.clr.types.all[types[vertex]], count: 0, size: 0, retainedSize: 0 });
    // How many instances of each type lie on the way down from `top`.
    const open = new Uint32Array(this.clr.types.all.length);
    for (let vertex = top; ;) {
      if (vertex !== TOP) {
        const total = totalOf(vertex);
        total.count++;
        // An object's own size is what it retains, less what its children do.
        total.size += retainedSizes[vertex];
        if (vertex !== top && dominator[vertex] !== TOP) totalOf(dominator[vertex]).size -= retainedSizes[vertex];
        if (open[types[vertex]]++ === 0) total.retainedSize += retainedSizes[vertex];
      }
      if (firstChild[vertex] !== TOP) {
        vertex = firstChild[vertex];
        continue;
      }
      for (; vertex !== top && nextSibling[vertex] === TOP; vertex = dominator[vertex]) open[types[vertex]]--;
      if (vertex === top) return totals.filter(Boolean);
      open[types[vertex]]--;
      vertex = nextSibling[vertex];
    }
  }

  private takeSizes({ count, sizes, types }: ObjectBatch, firstId: number): void {
    const { vertexOf } = this.dominators;
    for (let index = 0; index < count; index++) {
      const vertex = vertexOf[firstId + index];
      if (vertex === TOP) continue;
      this.retainedSizes[vertex] = sizes[index];
      this.types[vertex] = types[index];
    }
  }
}

export const dominatorTreeOf = perOwner((clr: ManagedProcess) => new DominatorTree(clr));
