import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { findDominators, TOP } from '../../../src/heap/graph/algorithms/dominators.js';
import type { Graph, NodeIndex } from '../../../src/heap/graph/algorithms/graph.js';
import { Marker } from '../../../src/heap/graph/algorithms/mark.js';
import { ReverseGraph } from '../../../src/heap/graph/algorithms/reverse-graph.js';
import { ShortestPaths } from '../../../src/heap/graph/algorithms/shortest-paths.js';

/** Node `id` has the number `id * spacing`, so that the numbers have holes as the heap's do. */
function graphOf(count: number, successors: (id: number) => number[], spacing = 1): Graph & NodeIndex {
  return {
    size: count * spacing,
    count,
    targets: new Uint32Array(),
    edgesOf(node) {
      (this as any).targets = Uint32Array.from(successors(node / spacing), (id) => id * spacing);
      return this.targets.length;
    },
    idOf: (node) => (node % spacing === 0 ? node / spacing : -1),
    nodes: () => [Uint32Array.from({ length: count }, (_, id) => id * spacing)],
  };
}

/** The brute-force answer: each id's distance from the starts, never passing `without`. */
function distances(edges: number[][], starts: number[], without = -1): Map<number, number> {
  const found = new Map(starts.filter((id) => id !== without).map((id) => [id, 0]));
  for (const [id, distance] of found)
    for (const next of edges[id]) if (next !== without && !found.has(next)) found.set(next, distance + 1);
  return found;
}

const graphs = fc.integer({ min: 1, max: 60 }).chain((count) => {
  const id = fc.nat(count - 1);
  return fc.record({
    edges: fc
      .integer({ min: 1, max: 5 })
      .chain((maxLength) => fc.array(fc.array(id, { maxLength }), { minLength: count, maxLength: count })),
    starts: fc.array(id, { minLength: 1, maxLength: 4 }),
    spacing: fc.constantFrom(1, 3, 700, 40_000),
  });
});

function check(
  property: (sample: { edges: number[][]; starts: number[]; spacing: number; graph: Graph & NodeIndex }) => void,
) {
  fc.assert(
    fc.property(graphs, (sample) =>
      property({ ...sample, graph: graphOf(sample.edges.length, (id) => sample.edges[id], sample.spacing) }),
    ),
    { seed: 5, numRuns: 500 },
  );
}

describe('on seeded random graphs', () => {
  it('marking visits each reachable node once', () => {
    check(({ graph, edges, starts, spacing }) => {
      const visited: number[] = [];
      new Marker(graph).markFrom(
        starts.map((id) => id * spacing),
        (node) => visited.push(node / spacing),
      );
      expect(visited.sort()).toEqual([...distances(edges, starts).keys()].sort());
    });
  });

  it('a node dominates exactly what is lost without it', () => {
    check(({ graph, edges, starts, spacing }) => {
      const { vertexOf, nodes, firstChild, nextSibling, dominator } = findDominators(
        graph,
        graph,
        starts.map((id) => id * spacing),
      );
      const below = (vertex: number): number[] => {
        const ids = [nodes[vertex] / spacing];
        for (let child = firstChild[vertex]; child !== TOP; child = nextSibling[child]) {
          expect(dominator[child]).toBe(vertex);
          ids.push(...below(child));
        }
        return ids;
      };
      const live = [...distances(edges, starts).keys()];
      for (const id of edges.keys()) {
        const still = distances(edges, starts, id);
        expect(vertexOf[id] === TOP ? [] : below(vertexOf[id]).sort()).toEqual(
          live.filter((other) => !still.has(other)).sort(),
        );
      }
    });
  });

  it.each([
    ['forward', Infinity],
    ['backward', 0],
    ['first one way, then the other', 20],
  ])('paths found %s are real and shortest', (_, budget) => {
    check(({ graph, edges, starts, spacing }) => {
      const paths = new ShortestPaths(graph, () => new ReverseGraph(graph, graph), budget);
      for (const target of [0, edges.length - 1]) {
        const pathFrom = paths.to(
          target * spacing,
          starts.map((id) => id * spacing),
        );
        for (const start of starts) {
          const path = pathFrom(start * spacing)?.map((node: number) => node / spacing);
          expect(path && path.length - 1).toBe(distances(edges, [start]).get(target));
          if (!path) continue;
          expect([path[0], path.at(-1)]).toEqual([start, target]);
          expect(path.slice(1).every((id, index) => edges[path[index]].includes(id))).toBe(true);
        }
      }
    });
  });
});

describe('dominators', () => {
  it('takes a long list whose items a table also holds, without recursion or quadratic time', () => {
    // 0 is the table, odd ids are links, and each link's item follows it.
    const links = 200_000;
    const items = Array.from({ length: links }, (_, link) => link * 2 + 2);
    const graph = graphOf(links * 2 + 1, (id) =>
      id === 0 ? [1, ...items] : id % 2 === 0 ? [] : id < links * 2 - 1 ? [id + 1, id + 2] : [id + 1],
    );
    const { vertexOf, dominator } = findDominators(graph, graph, [0]);
    expect(items.every((item) => dominator[vertexOf[item]] === vertexOf[0])).toBe(true);
    expect(dominator[vertexOf[links * 2 - 1]]).toBe(vertexOf[links * 2 - 3]);
  });
});
