import type { ManagedProcess } from '../managed-process.js';
import { type EdgeName, edgeName } from './edge-names.js';
import type { ObjectGraph } from './object-graph.js';
import { reverseGraphOf } from './object-index.js';

/** The nodes that have an edge to the target, each once, in address order. */
export function referrerNodesOf(clr: ManagedProcess, target: number): Uint32Array {
  const reverse = reverseGraphOf(clr);
  const count = reverse.edgesOf(target);
  return reverse.targets
    .slice(0, count)
    .reverse()
    .filter((node, index, all) => node !== all[index - 1]);
}

/** Every edge from one node to the other. */
export function edgesBetween(graph: ObjectGraph, from: number, to: number): EdgeName[] {
  const holder = graph.objectOf(from);
  const slots: number[] = [];
  graph.forEachEdge(from, (node, slot) => node === to && slots.push(slot));
  return slots.map((slot) => edgeName(holder, slot));
}
