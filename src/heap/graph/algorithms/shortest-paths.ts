import { BreadthFirstSearch } from './breadth-first.js';
import { type Graph, NodeSet } from './graph.js';

/**
 * The shortest path from each of several starts to a target.
 *
 * A search forward from each start needs no preparation, and is all that most questions take. But its cost returns
 * with each start that reaches the target and with each new target. So once `budget` nodes have been visited that way,
 * the edges are turned round, and from then on one search backward from the target serves every start.
 */
export class ShortestPaths {
  constructor(
    private readonly graph: Graph,
    private readonly reverse: () => Graph,
    private budget: number,
  ) {}

  /** Gives the path from any of `starts`, or undefined where there is none. */
  to(target: number, starts: readonly number[]): (start: number) => Uint32Array | undefined {
    const known = new Map<number, Uint32Array | undefined>();
    let forward: BreadthFirstSearch | undefined;
    let backward: ((start: number) => Uint32Array | undefined) | undefined;
    return (start) => {
      if (known.has(start)) return known.get(start);
      if (this.budget <= 0) return (backward ??= this.searchBackward(target, starts))(start);
      forward ??= new BreadthFirstSearch(this.graph);
      known.set(start, forward.search([start], target));
      this.budget -= forward.nodes.length;
      return known.get(start);
    };
  }

  private searchBackward(target: number, starts: readonly number[]): (start: number) => Uint32Array | undefined {
    const search = new BreadthFirstSearch(this.reverse());
    search.search([target]);
    const isStart = new NodeSet(this.graph.size);
    for (const start of starts) isStart.add(start);
    const positions = new Map<number, number>();
    search.nodes.view().forEach((node, position) => isStart.has(node) && positions.set(node, position));
    return (start) => {
      const position = positions.get(start);
      return position === undefined ? undefined : search.pathTo(position).reverse();
    };
  }
}
