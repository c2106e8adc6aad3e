import { alignUp } from '../../common/hex.js';
import { memoize } from '../../common/memo.js';
import { type Generation, GENERATIONS } from '../../dac/access/gc.js';
import { filteredObjects } from '../../heap/walk/heap-filter.js';
import { defineCommand } from '../framework/command.js';
import { grouped, heading, row } from '../framework/text.js';
import { GENERATION_NAMES } from '../shared/generation-names.js';

const WIDTHS = [14, 14, 15, 16];

interface SizeRow {
  readonly size: number;
  readonly count: number;
  /** Of this row and those before it. */
  readonly cumulativeSize: number;
  readonly cumulativeCount: number;
}

export default defineCommand({
  summary: 'Count the objects and the free blocks of each size in each generation',
  details: ['A size includes the padding to the next object. The cumulative columns include their own row.'],
  needs: 'runtime',
  parameters: {},

  run(_, { clr }) {
    const free = clr.types.get(clr.types.wellKnown().free).index;
    const countsOf = memoize<Generation, Record<'used' | 'free', Map<number, number>>>(() => ({
      used: new Map(),
      free: new Map(),
    }));
    for (const { count, sizes, types, span } of filteredObjects(clr, {})) {
      const ofGeneration = countsOf(span.generation);
      for (let index = 0; index < count; index++) {
        const counts = types[index] === free ? ofGeneration.free : ofGeneration.used;
        counts.set(sizes[index], (counts.get(sizes[index]) ?? 0) + 1);
      }
    }
    const hasFrozen = clr.heap.segments().some(({ generation }) => generation === 'foh');
    const tables = [false, true].flatMap((isFree) =>
      GENERATIONS.filter((generation) => generation !== 'foh' || (hasFrozen && !isFree)).map((generation) => ({
        generation,
        isFree,
        sizes: sizeRows(countsOf(generation)[isFree ? 'free' : 'used'], clr.heap.alignmentIn(generation)),
      })),
    );
    return { tables };
  },

  *text({ tables }) {
    for (const { generation, isFree, sizes } of tables) {
      yield* [
        heading(`Size Statistics for ${GENERATION_NAMES[generation].toLowerCase()} ${isFree ? 'free ' : ''}objects`),
        '',
      ];
      yield sizes.length === 0 ? '(none)' : row(WIDTHS, 'Size', 'Count', 'Cumulative Size', 'Cumulative Count');
      for (const { size, count, cumulativeSize, cumulativeCount } of sizes)
        yield row(WIDTHS, ...[size, count, cumulativeSize, cumulativeCount].map(grouped));
      yield '';
    }
  },

  rows: ({ tables }) => tables.flatMap(({ sizes, ...table }) => sizes.map((size) => ({ ...table, ...size }))),
});

function sizeRows(countsBySize: ReadonlyMap<number, number>, alignment: number): SizeRow[] {
  const padded = new Map<number, number>();
  for (const [exactSize, count] of countsBySize) {
    const size = alignUp(exactSize, alignment);
    padded.set(size, (padded.get(size) ?? 0) + count);
  }
  let [cumulativeSize, cumulativeCount] = [0, 0];
  return [...padded]
    .sort(([a], [b]) => a - b)
    .map(([size, count]) => ({
      size,
      count,
      cumulativeSize: (cumulativeSize += size * count),
      cumulativeCount: (cumulativeCount += count),
    }));
}
