import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { documentsOf, runLines, textOf, VALUE_RUNTIMES } from '../../support/values.js';

describe.skipIf(!hasDotnet).each(VALUE_RUNTIMES)('statics on %s', (fixture) => {
  const facts = () => freshFixture(fixture).facts;

  it('are printed by name, after :: or a dot', async () => {
    const expected = Object.entries(facts().statics);
    const withColons = expected.map(([text]) => `p Values.${text.replace(/(Inner|>|Settings(?!\.Inner))\./, '$1::')}`);
    expect((await documentsOf(fixture, withColons)).map(textOf)).toEqual(expected.map(([, value]) => value));
    const dotted = await documentsOf(
      fixture,
      expected.map(([text]) => `p ${text}`),
    );
    expect(dotted.map((value) => [value.name, textOf(value)])).toEqual(expected);
  });

  it('lists fields, constants and the thread statics of the current thread', async () => {
    const { osId, values } = facts().frames.plain;
    const [main, , other] = await documentsOf(fixture, [
      'statics Settings',
      `setthread -t ${osId}`,
      'statics Values!Values.Settings',
    ]);
    const [{ type, isInitialized, fields }] = main.types;
    expect([type, isInitialized, fields.length]).toEqual(['Values.Settings', true, 9]);
    for (const field of fields.filter(({ name }: any) => name !== 'Budget'))
      expect([field.name, textOf(field)]).toEqual([field.name, facts().statics[`Settings.${field.name}`]]);
    expect(fields[0]).toMatchObject({ name: 'Retries', storage: 'constant', type: 'System.Int32' });
    expect(other.types[0].fields).toContainEqual(
      expect.objectContaining({ name: 'Current', storage: 'threadStatic', text: values['Values.Settings::Current'] }),
    );
  });

  it('lists each instantiation of a generic class', async () => {
    const [{ types }] = await documentsOf(fixture, ['statics Cache']);
    expect(types.map(({ type, fields }: any) => [type, textOf(fields[0])])).toEqual([
      ['Values.Cache<System.Int32>', facts().statics['Cache<int>.Hits']],
      ['Values.Cache<System.String>', facts().statics['Cache<string>.Hits']],
    ]);
  });

  it("lists no instantiation over a type parameter, and finds the compiler's classes", async () => {
    const [pools, closures] = await documentsOf(fixture, ['statics Pool', 'statics Values.Store+<>c']);
    expect(pools.types.map(({ type }: any) => type)).toEqual(['Values.Pool<System.String>']);
    expect(closures.types).toMatchObject([{ type: 'Values.Store+<>c', isInitialized: true }]);
  });

  it('does not call a generic class without statics unloaded', async () => {
    const [{ types }] = await documentsOf(fixture, ['statics System.Collections.Generic.Stack<string>']);
    expect(types).toMatchObject([{ isInitialized: null }]);
  });

  it.each(['Untouched', 'NeverLoaded'])('says that %s is not initialized, and gives it no values', async (name) => {
    const { status, stdout } = await runLines(fixture, [`statics ${name}`]);
    expect(status).toBe(0);
    expect(stdout).toMatch(
      /\nThe class is not initialized: .*\n {2}\w+ = <unavailable: the class is not initialized>\n$/,
    );
  });

  it('offers the nearest type', async () => {
    const { status, stderr } = await runLines(fixture, ['statics Setings']);
    expect([status, stderr]).toEqual([1, 'sos: error: no type is named Setings. Did you mean Settings?\n']);
  });
});
