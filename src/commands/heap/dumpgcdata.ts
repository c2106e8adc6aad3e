import { defineCommand } from '../framework/command.js';
import { heading, type Text } from '../framework/text.js';

// The names follow the order of the GC's enums, in gcpriv.h and gcrecord.h.
const GLOBAL_MECHANISMS = [
  'concurrent GCs',
  'compacting GCs',
  'promoting GCs',
  'GCs that did demotion',
  'card bundles',
  'elevation logic',
];
const DATA_POINTS = [
  ...['pre short', 'post short', 'merged pins', 'converted pins', 'pre pin', 'post pin', 'pre and post pin'],
  ...['pre short padded', 'post short padded'],
];
/** With whether the reason forces a compaction, or only speaks for one. */
const COMPACT_REASONS = new Map([
  ['low on ephemeral space', true],
  ['high fragmentation', false],
  ["couldn't allocate gaps", true],
  ['user specified compact LOH', true],
  ['last GC before OOM', true],
  ['induced compacting GC', true],
  ['fragmented gen0 (ephemeral GC)', false],
  ['high memory load (ephemeral GC)', false],
  ['high memory load and frag', true],
  ['very high memory load and frag', true],
  ['no gc mode', true],
]);
const EXPAND_MECHANISMS = [
  ...['reused seg with normal fit', 'reused seg with best fit', 'expand promoting eph', 'expand with a new seg'],
  ...['no memory for a new seg', 'expand in next full GC'],
];
const OTHER_MECHANISMS = ['using mark list', 'demotion'];

interface Counter {
  readonly name: string;
  readonly count: number;
}

export default defineCommand({
  summary: 'Show how often the GC has compacted, expanded and used its other mechanisms',
  details: ['[M] marks a reason that makes compaction mandatory, and [W] one that makes it worthwhile.'],
  needs: 'runtime',
  parameters: {},

  run(_, { clr }) {
    const { server } = clr.heap.layout();
    const { mechanisms, heaps } = clr.access.gc.counters();
    const named = (names: Iterable<string>, counts: readonly number[]): Counter[] =>
      Array.from(names, (name, index) => ({ name, count: counts[index] })).slice(0, counts.length);
    return {
      server,
      mechanisms: named(GLOBAL_MECHANISMS, mechanisms),
      heaps: heaps.map((counters, heap) => ({
        heap,
        dataPoints: named(DATA_POINTS, counters.dataPoints),
        compactReasons: named(COMPACT_REASONS.keys(), counters.compactReasons),
        expandMechanisms: named(EXPAND_MECHANISMS, counters.expandMechanisms),
        otherMechanisms: named(OTHER_MECHANISMS, counters.otherMechanisms),
      })),
    };
  },

  *text({ server, mechanisms, heaps }) {
    yield* mechanisms.map(({ name, count }) => `${name.padEnd(30)}: ${count}`);
    yield* ['', '[info per heap]'];
    for (const { heap, dataPoints, compactReasons, expandMechanisms, otherMechanisms } of heaps) {
      if (server) yield `--------info for heap ${heap}--------`;
      yield* [...table('Interesting data points', dataPoints, 20), ''];
      yield* [...table('Compacting reasons', compactReasons, 35), ''];
      yield* [...table('Expansion mechanisms', expandMechanisms, 30), ''];
      yield* table('Other mechanisms enabled', otherMechanisms, 20);
      if (server) yield '';
    }
  },

  rows: ({ mechanisms, heaps }) => [
    ...mechanisms.map((counter) => ({ heap: null, group: 'mechanisms', ...counter })),
    ...heaps.flatMap(({ heap, ...groups }) =>
      Object.entries(groups).flatMap(([group, counters]) => counters.map((counter) => ({ heap, group, ...counter }))),
    ),
  ],
});

function* table(title: string, counters: readonly Counter[], width: number): Text {
  yield heading(title);
  for (const { name, count } of counters) {
    const isMandatory = COMPACT_REASONS.get(name);
    yield `${isMandatory === undefined ? '' : isMandatory ? '[M]' : '[W]'}${name.padStart(width)}: ${count}`;
  }
}
