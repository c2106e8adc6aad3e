import { perOwner } from '../../common/memo.js';
import type { HeapSpan } from '../managed-heap.js';
import type { ManagedObject } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import type { ManagedType } from '../types/managed-type.js';
import { instancesOf } from '../walk/census.js';
import type { ObjectSelection } from '../walk/heap-filter.js';
import type { ObjectBatch } from '../walk/object-batch.js';
import { NodeList, type NodeSet } from './algorithms/graph.js';
import { Marker } from './algorithms/mark.js';
import { graphOf, type ObjectGraph } from './object-graph.js';
import { frozenNodesOf, liveStarts } from './root-nodes.js';

/** A set of the heap's objects. */
export class ObjectSet implements ObjectSelection {
  constructor(
    private readonly graph: ObjectGraph,
    private readonly nodes: NodeSet,
    private readonly isInverted = false,
  ) {}

  /** All the other objects, and the free blocks. */
  complement(): ObjectSet {
    return new ObjectSet(this.graph, this.nodes, !this.isInverted);
  }

  has(address: number): boolean {
    return this.nodes.has(this.graph.nodeOf(address)) !== this.isInverted;
  }

  touches({ start, end }: HeapSpan): boolean {
    const first = this.graph.nodeOf(start);
    return (
      this.isInverted ||
      this.nodes.bits
        .subarray(first / 32, Math.ceil((first + (end - start) / this.graph.cells.cellSize) / 32))
        .some(Boolean)
    );
  }

  retain(batch: ObjectBatch): void {
    const { nodes, isInverted } = this;
    const { addresses, count } = batch;
    const { cellSize } = this.graph.cells;
    const cellsPerByte = 1 / cellSize;
    const origin = addresses[0] - this.graph.nodeOf(addresses[0]) * cellSize;
    let kept = 0;
    for (let index = 0; index < count; index++) {
      if (nodes.has(((addresses[index] - origin) * cellsPerByte) >>> 0) !== isInverted) batch.move(index, kept++);
    }
    batch.count = kept;
  }
}

export function reachableFrom(clr: ManagedProcess, starts: Iterable<number>): ObjectSet {
  const graph = graphOf(clr);
  const marker = new Marker(graph);
  graph.checked(() => marker.markFrom(starts));
  return new ObjectSet(graph, marker.marks);
}

/** What a full collection would find alive. */
export const liveObjectsOf = perOwner((clr: ManagedProcess) => reachableFrom(clr, liveStarts(clr)));

/** The live objects of the types that a shape describes. The heap is marked only if there is such an object. */
export function* liveInstancesOf(
  clr: ManagedProcess,
  shape: { describes(type: ManagedType): boolean },
): Generator<ManagedObject> {
  for (const object of instancesOf(clr, (type) => shape.describes(type)))
    if (liveObjectsOf(clr).has(object.address)) yield object;
}

/**
 * The objects that would be freed if nothing referred to the nodes: those that the nodes reach, and that no root
 * reaches in another way.
 */
export function retainedBy(clr: ManagedProcess, nodes: Uint32Array): ObjectSet {
  const graph = graphOf(clr);
  const marker = new Marker(graph);
  const { marks } = marker;
  graph.checked(() => {
    for (const node of nodes) marks.add(node);
    marker.markFrom(liveStarts(clr));
    for (const node of nodes) marks.delete(node);
    for (const node of frozenNodesOf(clr)) marks.add(node);
    const otherwiseAlive = marks.bits.slice();
    marker.markFrom(nodes);
    otherwiseAlive.forEach((word, index) => (marks.bits[index] &= ~word));
  });
  return new ObjectSet(graph, marks);
}

/** Gives the count and bytes that each node reaches. The work is proportional to those, not to the heap. */
export function reachableTotals(clr: ManagedProcess): (node: number) => { count: number; size: number } {
  const graph = graphOf(clr);
  const marker = new Marker(graph);
  const { marks } = marker;
  const touched = new NodeList();
  return (node) => {
    let size = 0;
    touched.length = 0;
    graph.checked(() =>
      marker.markFrom([node], (reached) => {
        touched.push(reached);
        size += graph.sizeOf(reached);
      }),
    );
    for (const reached of touched.view()) marks.delete(reached);
    return { count: touched.length, size };
  };
}
