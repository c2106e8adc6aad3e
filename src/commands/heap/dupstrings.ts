import { filteredObjects } from '../../heap/walk/heap-filter.js';
import { StringTotals } from '../../heap/walk/string-totals.js';
import { defineCommand } from '../framework/command.js';
import { asCount, option } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { grouped, measuredTable, shortAddress } from '../framework/text.js';
import { asGeneration } from '../shared/heap-part.js';
import { LIVENESS, livenessSet } from '../shared/liveness.js';
import { shortened } from '../shared/object-listing.js';

const DEFAULT_TOP = 50;

export default defineCommand({
  summary: 'List equal strings by the bytes that their copies waste, largest last',
  needs: 'runtime',
  parameters: {
    top: option('N', asCount, `How many to show, ${DEFAULT_TOP} by default; 0 for all`),
    gen: option('GEN', asGeneration, 'Only this generation'),
    ...LIVENESS,
  },

  run(input, { clr }) {
    const totals = new StringTotals(clr);
    const strings = filteredObjects(clr, {
      generation: input.gen,
      type: ({ isString }) => isString,
      within: livenessSet(clr, input),
    });
    for (const batch of strings) totals.add(batch);
    const repeated = totals
      .groups(2)
      .map(({ count, size, first }) => ({ count, wastedSize: (count - 1) * size, totalSize: count * size, first }))
      .sort((a, b) => a.wastedSize - b.wastedSize);
    return {
      strings: repeated
        .slice(-(input.top ?? DEFAULT_TOP))
        .map(({ first, ...sizes }) => ({ ...sizes, example: asHex(first), ...totals.preview(first) })),
      total: {
        textCount: repeated.length,
        copyCount: repeated.reduce((sum, { count }) => sum + count - 1, 0),
        wastedSize: repeated.reduce((sum, { wastedSize }) => sum + wastedSize, 0),
      },
    };
  },

  *text({ strings, total }) {
    const rows = strings.map((found) => [
      grouped(found.count),
      grouped(found.wastedSize),
      shortAddress(found.example),
      shortened(found),
    ]);
    if (rows.length > 0) yield* measuredTable(['Count', 'Wasted', 'Example', 'String'], rows);
    yield `Total ${grouped(total.copyCount)} needless copies of ${grouped(total.textCount)} strings, ${grouped(total.wastedSize)} bytes`;
  },

  rows: ({ strings }) => strings,
});
