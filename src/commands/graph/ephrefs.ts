import { groupBy } from '../../common/group-by.js';
import { EPHEMERAL, referrersInto } from '../../heap/graph/generation-references.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import { defineCommand } from '../framework/command.js';
import { asHex } from '../framework/result.js';
import { grouped, heading, row, shortAddress } from '../framework/text.js';
import { GENERATION_NAMES } from '../shared/generation-names.js';

const WIDTHS = [16, 16, 14, -11, -11, 14, 14];

export default defineCommand({
  summary: 'List the older objects that refer to objects in gen0 or gen1',
  details: [
    'Such references keep young objects alive until the older generation is collected, even from dead objects.',
  ],
  needs: 'runtime',
  parameters: {},

  run(_, { clr }) {
    const graph = graphOf(clr);
    const { cells } = graph;
    const sizeOf = (nodes: Iterable<number>): number => [...nodes].reduce((sum, node) => sum + graph.sizeOf(node), 0);
    const referrers = [
      ...referrersInto(
        clr,
        ['gen1', 'gen2', 'loh', 'poh'],
        (target, source) => EPHEMERAL.includes(target) && target !== source,
      ),
    ];
    const referenced = new Set(referrers.flatMap(({ targets }) => targets));
    const objects = referrers.flatMap(({ node, generation, targets }) => {
      const { address, type, size } = graph.objectOf(node);
      const byGeneration = groupBy(targets, (target) => cells.spans[cells.spanOf(target)].generation);
      return Array.from(byGeneration, ([referencedGeneration, nodes]) => ({
        address: asHex(address),
        methodTable: asHex(type.methodTable),
        size,
        generation,
        referencedGeneration,
        referenceCount: nodes.length,
        referencedSize: sizeOf(nodes),
        type: type.name,
      }));
    });
    return { objects, total: { older: referrers.length, younger: referenced.size, youngerSize: sizeOf(referenced) } };
  },

  *text({ objects, total }) {
    for (const group of groupBy(objects, (object) => object.generation + object.referencedGeneration).values()) {
      const [from, to] = [GENERATION_NAMES[group[0].generation], GENERATION_NAMES[group[0].referencedGeneration]];
      yield* [heading(`References from ${from.toLowerCase()} to ${to.toLowerCase()}:`), ''];
      yield row(WIDTHS, 'Object', 'MethodTable', 'Size', 'Obj Gen', 'Ref Gen', 'Obj Count', 'Obj Size', 'Type');
      for (const { address, methodTable, size, referenceCount, referencedSize, type } of group) {
        const counts = [grouped(referenceCount), grouped(referencedSize)];
        yield row(WIDTHS, shortAddress(address), shortAddress(methodTable), grouped(size), from, to, ...counts, type);
      }
      yield '';
    }
    yield `${grouped(total.older)} older generation objects referenced ${grouped(total.younger)} younger objects (${grouped(total.youngerSize)} bytes)`;
  },

  rows: ({ objects }) => objects,
});
