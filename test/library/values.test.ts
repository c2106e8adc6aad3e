import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type DumpFile, openDump, type Runtime, SosError } from '../../src/index.js';
import { hasDotnet } from '../support/dotnet.js';
import { freshFixture } from '../support/fixtures.js';
import { VALUE_RUNTIMES } from '../support/values.js';

const AsyncFunction = (async () => {}).constructor as new (
  ...parts: string[]
) => (...values: unknown[]) => Promise<void>;
const examples = [...readFileSync('docs/library.md', 'utf8').matchAll(/```ts\n([^]*?)```/g)].map(([, code]) => code);

describe.skipIf(!hasDotnet).each(VALUE_RUNTIMES)('the library on %s', (fixture) => {
  let dump: DumpFile;
  let runtime: Runtime;
  let facts: any;
  const open = () => openDump(freshFixture(fixture).path, { binaries: [freshFixture(fixture).binaries] });

  beforeAll(async () => {
    ({ facts } = freshFixture(fixture));
    dump = await open();
    runtime = await dump.runtime();
  });
  afterAll(() => dump.close());

  /** The lines that an example of the docs prints. Those after the first go on with its `dump` and `runtime`. */
  async function outputOf(example: number): Promise<string[]> {
    const lines: string[] = [];
    const log = (...values: unknown[]) => lines.push(values.map(String).join(' '));
    const code = examples[example].replace(/^import .*$/m, '');
    await new AsyncFunction('openDump', 'console', 'dump', 'runtime', `{${code}}`)(open, { log }, dump, runtime);
    return lines;
  }

  it('runs the example that totals the heap', async () => {
    expect(examples).toHaveLength(5);
    expect(await outputOf(0)).toContainEqual(expect.stringMatching(/^System\.String \d+ \d+$/));
  });

  it('runs the example that finds objects and their roots', async () => {
    const lines = await outputOf(1);
    const ids = facts.queries['Total.Amount > 100'];
    expect(lines.filter((line) => !line.startsWith(' ')).sort()).toEqual(
      ids.map((id: number) => `${id} ${facts.rows[id]['Total.Amount']}`).sort(),
    );
    expect(lines).toContain('  held by Values.Store.Orders > _items > [7]');
  });

  it('runs the example that walks stacks', async () => {
    const lines = await outputOf(2);
    expect(lines).toContainEqual(expect.stringMatching(/^ {2}Values\.Frames\.Closure\(Int32\) .*Frames\.cs:\d+$/));
    expect(lines).toContain(`    count = ${facts.frames.closure.values.count}`);
  });

  it('runs the example that runs commands', async () => {
    expect((await outputOf(3)).slice(-2)).toEqual([expect.stringMatching(/^[1-9]\d* objects$/), 'frame false ']);
  });

  it('runs the example that maps the process', async () => {
    const lines = await outputOf(4);
    expect(lines).toContainEqual(expect.stringMatching(/^gc-objects [1-9]\d*$/));
    expect(lines.at(-1)).toMatch(/ stacks$/);
  });

  it('reads values as JavaScript has them', () => {
    const order = runtime.read(Number(facts.addresses.order));
    const row = facts.rows[7];
    expect(Object.fromEntries([...order.fields()].map(([name, { value }]) => [name, value]))).toMatchObject({
      Id: 7,
      Buyer: undefined,
      Hash: BigInt(row.Hash),
      IsPaid: true,
      Status: row.Status,
      Placed: row.Placed,
      Note: row.Note,
    });
    expect(order.evaluate('Buyer.Orders[0].Rating == 1').value).toBe(true);
    expect(inspect(order)).toBe(`Values.Order ${facts.addresses.order.slice(2)}`);
  });

  it('iterates collections', () => {
    expect(Array.from(runtime.evaluate('Held::Segments').items(), String)).toEqual(facts.collections.Segments);
    const entries = [...runtime.evaluate('Held::Map').entries()];
    expect(entries.map((entry) => entry.map(({ value }) => String(value)))).toEqual(facts.collections.Map);
    expect(() => [...runtime.evaluate('Held::Loop').items()]).toThrow(SosError);
  });

  it('evaluates on a thread and in a frame', () => {
    const { plain, optimized } = facts.frames;
    expect(runtime.evaluate('Settings::Current', plain).value).toBe(plain.values['Values.Settings::Current']);
    const frame = runtime.stack(optimized).find(({ method }) => method.includes('Optimized'))!;
    expect(frame.evaluate('kept').value).toBe(optimized.values.kept);
    expect(frame.variables().get('dropped')).toMatchObject({ isAvailable: false, value: undefined });
  });

  it('throws a SosError at a wrong expression or address', () => {
    expect(() => runtime.statistics({ type: 'Order', where: 'Totl > 1' })).toThrow('Did you mean Total?');
    expect(() => runtime.evaluate('a +')).toThrow(SosError);
    expect(() => runtime.read(8)).toThrow(SosError);
    expect(() => runtime.roots(8)).toThrow(SosError);
  });
});
