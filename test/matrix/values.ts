// print, statics and queries, on the names that each version gives the framework's fields.
import { expect, it } from 'vitest';
import { documentsIn, textOf } from '../support/values.js';
import type { MatrixEntry } from './harness.js';

const STATICS = ['Number', 'Big', 'Ratio', 'Color', 'Text', 'Price'];

export function values(entry: MatrixEntry): void {
  if (entry.shows !== 'version') return;

  it('prints statics and a dictionary, and queries the heap', async () => {
    const dump = entry.dump('objects');
    const { statics, objects } = dump.facts;
    const { stdout, stderr } = await dump.run(
      [
        `dumpheap -type Everything -where "Int32 < 0 && Letter == 'Ж'" -select UInt64`,
        'print System.AppContext::s_dataStore["RUNTIME_IDENTIFIER"]',
        'statics GenericStatics<int>',
        'print Objects.Statics::Color == Green',
        ...STATICS.map((name) => `print Objects.Statics::${name}`),
      ].join('; '),
      '--json',
    );
    const [query, identifier, generic, isGreen, ...printed] = documentsIn(stdout);
    const { address, fields } = objects.everything;
    expect(query.objects).toContainEqual({ address, UInt64: fields.UInt64.value });
    expect(textOf(identifier)).toMatch(/-x64$/);
    expect(printed.map(textOf)).toEqual(STATICS.map((name) => statics.plain.fields[name].value));
    expect(isGreen.value).toBe(true);
    const [first] = generic.types[0].fields;
    if (entry.engine === 'dac') expect(first.display).toContain('the DAC cannot list the instantiations');
    else expect([textOf(first), stderr]).toEqual([statics.genericOfInt.fields[first.name].value, '']);
  });
}
