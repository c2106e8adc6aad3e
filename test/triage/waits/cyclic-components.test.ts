import fc from 'fast-check';
import { expect, it } from 'vitest';
import { cyclicComponents } from '../../../src/triage/waits/cyclic-components.js';

const NODES = [0, 1, 2, 3, 4, 5, 6];

it('groups exactly the nodes that reach each other', () => {
  const graphs = fc.array(fc.subarray(NODES, { maxLength: 2 }), { minLength: NODES.length, maxLength: NODES.length });
  fc.assert(
    fc.property(graphs, (edges) => {
      const reached = NODES.map((node) => {
        const seen = new Set(edges[node]);
        for (const each of seen) for (const next of edges[each]) seen.add(next);
        return seen;
      });
      const mutual = NODES.map((a) => NODES.filter((b) => reached[a].has(b) && reached[b].has(a)).join());
      const found = cyclicComponents(NODES, (node) => edges[node]).map((nodes) => nodes.toSorted().join());
      expect(found.sort()).toEqual([...new Set(mutual.filter(Boolean))].sort());
    }),
  );
});

it('gives a long ring in the order of its edges', () => {
  const ring = Array.from({ length: 20_000 }, (_, index) => index);
  const [component, ...others] = cyclicComponents(ring, (node) => [(node + 1) % ring.length]);
  expect([component.join(), others]).toEqual([ring.join(), []]);
});
