import { groupBy } from '../../common/group-by.js';
import type { Generation } from '../../dac/access/gc.js';
import { EPHEMERAL, referrersInto } from '../../heap/graph/generation-references.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { defineCommand } from '../framework/command.js';
import { asHex, type Hex } from '../framework/result.js';
import { heading, row, shortAddress, type Text } from '../framework/text.js';

const WIDTHS = [16, -64, 16, -64, 16];
const EPHEMERAL_COLUMNS = ['Ephemeral', 'Ephemeral Type'];
const LARGE_COLUMNS = ['Large Object', 'Large Object Type'];

interface Link {
  readonly from: Hex;
  readonly fromType: string;
  readonly to: Hex;
  readonly toType: string;
}

export default defineCommand({
  summary: 'List the references between objects in gen0 or gen1 and the large object heap',
  needs: 'runtime',
  parameters: {},

  run(_, { clr }) {
    const toLarge = linksBetween(clr, EPHEMERAL, ['loh']);
    const fromLarge = linksBetween(clr, ['loh'], EPHEMERAL);
    const onward = groupBy(fromLarge, ({ from }) => from.value);
    // A large array may refer to a great many objects, so one of them stands for all.
    const throughLarge = toLarge.flatMap((link) => {
      const next = onward.get(link.to.value)?.[0];
      return next ? [{ ...link, next: next.to, nextType: next.toType }] : [];
    });
    return { toLarge, fromLarge, throughLarge };
  },

  *text({ toLarge, fromLarge, throughLarge }) {
    const cells = ({ from, fromType, to, toType }: Link): string[] => [
      shortAddress(from),
      fromType,
      shortAddress(to),
      toType,
    ];
    yield* table(
      'Ephemeral objects pointing to the Large objects',
      [...EPHEMERAL_COLUMNS, ...LARGE_COLUMNS],
      toLarge.map(cells),
    );
    yield* table(
      'Large objects pointing to Ephemeral objects',
      [...LARGE_COLUMNS, ...EPHEMERAL_COLUMNS],
      fromLarge.map(cells),
    );
    if (toLarge.length === 0 || fromLarge.length === 0) return;
    yield* table(
      'Ephemeral objects which point to Large objects which point to Ephemeral objects',
      [...EPHEMERAL_COLUMNS, ...LARGE_COLUMNS, ...EPHEMERAL_COLUMNS],
      throughLarge.map((link) => [...cells(link), shortAddress(link.next), link.nextType]),
    );
  },

  rows: ({ toLarge, fromLarge }) => [
    ...toLarge.map((link) => ({ direction: 'toLarge', ...link })),
    ...fromLarge.map((link) => ({ direction: 'fromLarge', ...link })),
  ],
});

function linksBetween(clr: ManagedProcess, sources: readonly Generation[], targets: readonly Generation[]): Link[] {
  const graph = graphOf(clr);
  return Array.from(referrersInto(clr, sources, (generation) => targets.includes(generation))).flatMap((referrer) => {
    const from = graph.objectOf(referrer.node);
    return referrer.targets
      .map((node) => graph.objectOf(node))
      .sort((a, b) => a.address - b.address)
      .map((to) => ({
        from: asHex(from.address),
        fromType: from.type.name,
        to: asHex(to.address),
        toType: to.type.name,
      }));
  });
}

function* table(title: string, head: readonly string[], rows: readonly (readonly string[])[]): Text {
  if (rows.length === 0) return yield* [`No ${title}.`];
  yield* [heading(`${title}:`), '', row(WIDTHS, ...head)];
  for (const cells of rows) yield row(WIDTHS, ...cells);
  yield '';
}
