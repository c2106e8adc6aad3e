// The path to an object from the owner that its programmer would think of, which is seldom the nearest root.
import { ifReadable } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import { isUserModule } from '../../code/user-code.js';
import { BreadthFirstSearch } from '../../heap/graph/algorithms/breadth-first.js';
import type { Graph } from '../../heap/graph/algorithms/graph.js';
import { NO_CELL } from '../../heap/graph/heap-cells.js';
import { graphOf, type ObjectGraph } from '../../heap/graph/object-graph.js';
import { type PathStart, pathStartsOf } from '../../heap/graph/root-nodes.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { staticFieldAt, threadStaticAt } from '../../heap/roots/roots.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { rootScopesOf, singletonsOf } from '../holders/service-container.js';

/** An object that lives as long as the container of dependency injection: one of its singletons, or its root scope. */
export type ServiceRole = 'singleton' | 'container';

export interface HoldingPath {
  readonly origin: PathStart | ServiceRole;
  /** From the origin's object to the target. */
  readonly nodes: Uint32Array;
}

/** Origins of equal rank, by node. */
type Tier = ReadonlyMap<number, HoldingPath['origin']>;

/** Whether a search must not go on from this node. `held` are the nodes that it refers to. */
export type Barrier = (node: number, held: Uint32Array) => boolean;

export function isUserType(clr: ManagedProcess, type: ManagedType): boolean {
  return !type.isArray && isUserModule(clr, type.record.module);
}

export function isUserStatic(clr: ManagedProcess, { holders, slot = 0 }: PathStart): boolean {
  if (holders.length === 0) return false;
  const address = graphOf(clr).cells.addressOf(holders[holders.length - 1]) + slot;
  const isOwn = (methodTable: number): boolean => isUserType(clr, clr.types.get(methodTable));
  const declared = ifReadable(() => staticFieldAt(clr, address, isOwn) ?? threadStaticAt(clr, address)?.field);
  return declared !== undefined && isUserType(clr, declared.owner);
}

export const serviceRolesOf = perOwner((clr: ManagedProcess): ReadonlyMap<number, ServiceRole> => {
  const { cells } = graphOf(clr);
  const roles = new Map<number, ServiceRole>();
  for (const address of singletonsOf(clr)) roles.set(cells.cellOf(address), 'singleton');
  for (const { address } of rootScopesOf(clr)) roles.set(cells.cellOf(address), 'container');
  roles.delete(NO_CELL);
  return roles;
});

/**
 * Roots in the order of preference: statics of the program, other statics, handles, and the rest. The earlier kinds
 * outlive the locals that point into the same structure.
 */
const rootTiers = perOwner((clr: ManagedProcess): Tier[] => {
  const rankOf = (start: PathStart): number => {
    if (start.holders.length === 0) return start.root.kind === 'handle' ? 2 : 3;
    return isUserStatic(clr, start) ? 0 : 1;
  };
  const tiers = [0, 1, 2, 3].map(() => new Map<number, PathStart>());
  for (const start of pathStartsOf(clr).filter(({ isHolder }) => !isHolder)) {
    const tier = tiers[rankOf(start)];
    if (!tier.has(start.node)) tier.set(start.node, start);
  }
  return tiers;
});

const ownerTiers = perOwner((clr: ManagedProcess): Tier[] => {
  const [ownStatics, ...others] = rootTiers(clr);
  return [new Map<number, HoldingPath['origin']>([...serviceRolesOf(clr), ...ownStatics]), ...others];
});

/** The shortest path from the most durable kind of root that has one. */
export function pathFromRoot(clr: ManagedProcess, target: number): HoldingPath | undefined {
  return search(graphOf(clr), rootTiers(clr), target);
}

/** The shortest path from a static of the program or a singleton; if none reaches the target, from a root. */
export function pathFromOwner(clr: ManagedProcess, target: number, barrier?: Barrier): HoldingPath | undefined {
  const graph = graphOf(clr);
  const tiers = ownerTiers(clr);
  // What a static holds directly belongs to that static, whoever else refers to it.
  const origin = tiers[0].get(target) ?? tiers[1].get(target);
  if (origin) return { origin, nodes: Uint32Array.of(target) };
  return search(barrier ? withBarrier(graph, barrier) : graph, tiers, target);
}

/** As `pathFromOwner`, for many targets in one search. Those that nothing holds are left out. */
export function* pathsFromOwners(clr: ManagedProcess, targets: readonly number[]): Generator<HoldingPath> {
  const wanted = new Set(targets);
  const breadthFirst = new BreadthFirstSearch(graphOf(clr));
  for (const tier of ownerTiers(clr)) {
    if (wanted.size === 0) return;
    breadthFirst.search(tier.keys());
    for (const [position, node] of breadthFirst.nodes.view().entries()) {
      const nodes = wanted.delete(node) ? breadthFirst.pathTo(position) : undefined;
      const origin = nodes && tier.get(nodes[0]);
      if (origin) yield { origin, nodes };
    }
  }
}

function search(graph: Graph, tiers: readonly Tier[], target: number): HoldingPath | undefined {
  const breadthFirst = new BreadthFirstSearch(graph);
  for (const tier of tiers) {
    const nodes = breadthFirst.search(tier.keys(), target);
    const origin = nodes && tier.get(nodes[0]);
    if (origin) return { origin, nodes };
  }
  return undefined;
}

function withBarrier(graph: ObjectGraph, barrier: Barrier): Graph {
  return {
    size: graph.size,
    get targets() {
      return graph.targets;
    },
    edgesOf(node) {
      const count = graph.edgesOf(node);
      return count > 0 && barrier(node, graph.targets.subarray(0, count)) ? 0 : count;
    },
  };
}
