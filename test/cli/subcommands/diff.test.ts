import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { runSos } from '../../support/run-sos.js';

async function diff(...words: string[]): Promise<string> {
  const { status, stdout, stderr } = await runSos(['diff', ...words]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout;
}

describe('sos diff', () => {
  it('finds no change between a dump and itself', async () => {
    const { path } = committedFixture('objects');
    expect(await diff(path, path)).toMatch(/^No type changed in count or size\.\nTotal [\d,]+ live objects \(0\)/);
  });

  it.each([
    [['one'], 2, 'diff takes two dumps'],
    [['one', 'two', '--top', 'many'], 2, '--top: "many" is not a whole number'],
    [['no-such.dmp', 'two'], 3, 'no-such.dmp'],
  ])('refuses %j', async (words, status, message) => {
    expect(await runSos(['diff', ...words])).toEqual({ status, stdout: '', stderr: expect.stringContaining(message) });
  });
});

describe.skipIf(!hasDotnet)('sos diff of two processes', () => {
  const dumps = () => ['leaks-before', 'leaks-after'].map((name) => freshFixture(name).path);
  const rowsOf = async (...words: string[]) => {
    const { types } = JSON.parse(await diff(...dumps(), '--json', ...words));
    return { types, named: (name: string) => types.find(({ type }: any) => type === name) };
  };

  it('lists types by growth, and those that shrank last', async () => {
    const { few, payloadBytes } = freshFixture('leaks-after').facts;
    const { types, named } = await rowsOf();
    expect(types[0].type).toBe('System.Byte[]');
    expect(Math.round(types[0].sizeGrowth / payloadBytes)).toBe(3 * few);
    expect(named('Leaks.Order')).toMatchObject({ countBefore: few, countAfter: 2 * few, countGrowth: few });
    expect(named('Leaks.Revision')).toMatchObject({ countAfter: 0, countGrowth: -1, heldBy: null });
    const growths = types.map(({ sizeGrowth }: any) => sizeGrowth);
    expect(growths).toEqual(growths.toSorted((a: number, b: number) => b - a));
  });

  it('counts garbage only with --all', async () => {
    const { few } = freshFixture('leaks-after').facts;
    expect((await rowsOf()).named('Leaks.Job')).toBeUndefined();
    expect((await rowsOf('--all', '--paths', '0')).named('Leaks.Job')).toMatchObject({ countGrowth: few });
  });

  it('shows the path that grew, though another holds more of the type', async () => {
    const { heldBy } = (await rowsOf('--paths', '20')).named('Leaks.Page');
    expect(heldBy.countGrowth).toBe(freshFixture('leaks-after').facts.few);
    expect(heldBy.steps.map(({ via }: any) => via.name)).toEqual(['Leaks.Program.Shop', 'Pages', '_entries', '[]']);
  });

  it('prints text, JSON lines and CSV', async () => {
    const text = await diff(...dumps(), '--top', '2');
    expect(text).toMatch(
      /^Count +Growth +TotalSize +Growth Class Name\n.* \+[\d,]+ System\.Byte\[\]\n.*\n\.\.\. \d+ more/,
    );
    expect(text).toContain('-> System.EventHandler (field: Tick)');
    const lines = async (format: string) => (await diff(...dumps(), '--top=2', '--format', format)).trim().split('\n');
    expect((await lines('jsonl')).map((line) => JSON.parse(line).type)).toEqual([
      'System.Byte[]',
      'System.EventHandler',
    ]);
    expect(await lines('csv')).toEqual([
      'type,countBefore,countAfter,countGrowth,sizeBefore,sizeAfter,sizeGrowth,heldBy',
      expect.stringMatching(/^System\.Byte\[\],\d+,/),
      expect.stringMatching(/^System\.EventHandler,\d+,/),
    ]);
  });
});
