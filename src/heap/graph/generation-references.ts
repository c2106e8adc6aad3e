import type { Generation } from '../../dac/access/gc.js';
import type { ManagedProcess } from '../managed-process.js';
import { walkHeap } from '../walk/heap-walk.js';
import { NO_CELL } from './heap-cells.js';
import { graphOf } from './object-graph.js';

export const EPHEMERAL: readonly Generation[] = ['gen0', 'gen1'];

/** An object with its references into the wanted generations. */
export interface Referrer {
  readonly node: number;
  readonly generation: Generation;
  /** A node for each field or element that holds such a reference. */
  readonly targets: readonly number[];
}

/** The objects of the `sources`, dead or alive, whose fields or elements refer into a wanted generation. In address order. */
export function* referrersInto(
  clr: ManagedProcess,
  sources: readonly Generation[],
  isTarget: (generation: Generation, source: Generation) => boolean,
): Generator<Referrer> {
  const graph = graphOf(clr);
  const { cells } = graph;
  let targets: number[] = [];
  let isWanted: boolean[] = [];
  const collect = (target: number, slot: number): void => {
    // A dead object may refer to what has since been freed.
    if (slot >= 0 && target !== NO_CELL && isWanted[cells.spanOf(target)] && graph.typeOf(target)?.isFree === false)
      targets.push(target);
  };
  const spans = cells.spans.filter(({ generation }) => sources.includes(generation));
  let generation: Generation | undefined;
  for (const { count, addresses, span } of walkHeap(clr, spans)) {
    if (span.generation !== generation)
      isWanted = cells.spans.map((each) => isTarget(each.generation, span.generation));
    generation = span.generation;
    for (let index = 0; index < count; index++) {
      const node = cells.cellOf(addresses[index]);
      graph.forEachEdge(node, collect);
      if (targets.length === 0) continue;
      yield { node, generation, targets };
      targets = [];
    }
  }
}
