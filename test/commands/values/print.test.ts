import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { runSos } from '../../support/run-sos.js';
import { documentsOf, errorsIn, runLines, textOf, VALUE_RUNTIMES } from '../../support/values.js';

describe.skipIf(!hasDotnet).each(VALUE_RUNTIMES)('print on %s', (fixture) => {
  const facts = () => freshFixture(fixture).facts;
  const printed = async (lines: string[]) =>
    (await documentsOf(fixture, lines)).filter(({ command }) => command === 'print');
  /** Chooses the frame that reported the thread's facts. */
  const inFrame = (name: string) => [`setthread -t ${facts().frames[name].osId}`, 'frame Park', 'up'];

  it('gives what C# gives for indexes, keys, counts, tasks and comparisons', async () => {
    const expected = Object.entries<string>(facts().expressions);
    const qualified = (text: string) => text.replace(/^\w+|Grid(?=\[0)/g, 'Values.Held::$&');
    const values = await printed(expected.map(([text]) => `print -length 1000 ${qualified(text)}`));
    expect(expected.length).toBeGreaterThan(40);
    expect(values.map((value, index) => [expected[index][0], textOf(value)])).toEqual(expected);
  });

  it('lists each collection in the order of foreach', async () => {
    const expected = Object.entries<unknown[]>(facts().collections);
    const values = await printed(expected.map(([name]) => `p Held::${name} -length 1000`));
    const itemOf = (item: any) => (item.key ? [textOf(item.key), textOf(item)] : textOf(item));
    expect(values.map(({ items }, index) => [expected[index][0], items.map(itemOf)])).toEqual(expected);
    expect(values.map(({ count }) => count)).toEqual(expected.map(([, items]) => items.length));
  });

  it('finds arguments, locals, captured variables, async locals and $exception by their source names', async () => {
    const frames = Object.entries<any>(facts().frames);
    const expected = frames.flatMap(([name, { values }]) => Object.entries(values).map((fact) => [name, ...fact]));
    const values = await printed(
      frames.flatMap(([name, { values }]) => [...inFrame(name), ...Object.keys(values).map((text) => `p ${text}`)]),
    );
    expect(frames).toHaveLength(11);
    expect(values.map((value, index) => [expected[index][0], value.name, textOf(value)])).toEqual(expected);
  });

  it('lists the variables that the source has in scope, and none that the compiler made', async () => {
    const expected = {
      plain: ['grid', 'index', 'items', 'map', 'order', 'this'],
      lambda: ['inner', 'outer', 'shadowed', 'this'],
      localFunction: ['amount', 'doubled', 'this', 'unit'],
      async: ['attempt', 'captured', 'read', 'this', 'total'],
      asyncLambda: ['length', 'seed', 'this', 'word'],
      iterator: ['start', 'step'],
    };
    const frames = await printed(Object.keys(expected).flatMap((name) => [...inFrame(name), 'print']));
    expect(frames.map(({ variables }) => variables.map(({ name }: any) => name).sort())).toEqual(
      Object.values(expected),
    );
    expect(frames[0].variables[1]).toMatchObject({ role: 'parameter', name: 'order', value: facts().addresses.order });
  });

  it('calls unavailable what optimized code dropped, and a parameter whose closure is lost', async () => {
    const lines = [
      ...inFrame('optimized'),
      'p dropped',
      ...inFrame('lostClosure'),
      'frame Run',
      'up',
      'p changed',
      'p constant',
    ];
    const [dropped, changed, constant] = await printed(lines);
    expect(dropped).toMatchObject({ kind: 'unavailable', value: null, display: '<unavailable: optimized away>' });
    expect(changed).toMatchObject({ kind: 'unavailable', value: null });
    expect(textOf(constant)).toBe(facts().frames.lostClosure.values.constant);
  });

  it('takes an address in every spelling', async () => {
    const digits = facts().addresses.order.slice(2);
    const full = digits.padStart(16, '0');
    const spellings = [`0x${digits}`, digits, full, `${full.slice(0, 8)}\`${full.slice(8)}`];
    const values = await printed(spellings.flatMap((address) => [`p ${address}`, `p ${address}.Buyer.Name`]));
    expect(values.map(({ text, value }) => text ?? value)).toEqual(
      spellings.flatMap(() => [facts().addresses.order, facts().rows[7]['Buyer.Name']]),
    );
  });

  it('gives other commands the address of an expression', async () => {
    const { order, segments } = facts().addresses;
    const byName = [...inFrame('plain'), 'do order', 'gcroot Store::Orders[7]', 'dcq Held::Segments', 'dq order L2'];
    const byAddress = [...inFrame('plain'), `do ${order}`, `gcroot ${order}`, `dcq ${segments}`, `dq ${order} L2`];
    expect(await documentsOf(fixture, byName)).toEqual(await documentsOf(fixture, byAddress));
    expect((await runLines(fixture, [...inFrame('catch'), 'pe $exception.InnerException'])).stdout).toMatch(
      /Exception type: +System.TimeoutException/,
    );
    const { status, stderr } = await runLines(fixture, [...inFrame('plain'), 'do index', 'do Settings::Nothing']);
    expect([status, ...errorsIn(stderr).map(([, , message]) => message)]).toEqual([
      1,
      'this is System.Int32, and has no address.',
      'Settings::Nothing is null.',
    ]);
  });

  it('stops at its limits and at a cycle, and flags raise the limits', async () => {
    const lines = [
      'p Held::Chain',
      'p Held::Chain -depth 50',
      'p Held::Loop -depth 50',
      'p Held::List',
      'p Held::Chunks',
    ];
    const { stdout } = await runLines(fixture, [...lines, 'p Held::List -raw -depth 1']);
    const [shallow, deep, loop, list, chunks, raw] = stdout.split(/^(?=Held::)/m);
    expect([shallow, deep].map((text) => text.match(/Number = /g)?.length)).toEqual([2, 10]);
    expect(loop).toMatch(/\n {4}Next = Values.Link \w+ \(cycle\)\n$/);
    expect(list).toContain(
      `  [19] = 19\n  ... ${facts().collections.List.length - 20} more; -length raises the limit\n`,
    );
    const text = facts().expressions.Chunks;
    expect(chunks).toContain(`"${text.slice(0, 200)}"... (${text.length} characters)`);
    expect(raw).toContain(`  _size = ${facts().collections.List.length}\n`);
  });

  it("shows a task's status with its result or exception, and a subclass's own fields", async () => {
    const values = await printed(['Done', 'Pending', 'Failed', 'Playlist'].map((name) => `p Held::${name}`));
    expect(values.map(({ fields }) => fields.map(({ name }: any) => name))).toEqual([
      ['Status', 'Result'],
      ['Status'],
      ['Status', 'Exception'],
      ['Title', '_size', '_items'],
    ]);
  });

  it('points at the wrong part, and offers the nearest name', async () => {
    const cases = [
      ['Store::Orders[7].Buyr.Name', 'Buyr', 'Values.Order has no field Buyr. Did you mean Buyer?'],
      ['Held::Animal.Age', 'Age', 'Age is a property that Values.Bird computes, and no code runs in a dump.'],
      ['Store::Ordres', 'Ordres', 'Values.Store has no static field Ordres. Did you mean Orders?'],
      ['Stoer::Orders', 'Stoer', 'no type is named Stoer. Did you mean Store?'],
      ['Store::Orders[4].Buyer.Name', 'Store::Orders[4].Buyer', 'Store::Orders[4].Buyer is null.'],
      ['Held::Map["gone"]', '"gone"', 'Held::Map has no key "gone".'],
      ['Held::List[45]', '45', 'Held::List has no [45]: its indexes are 0 to 44.'],
      ['Held::Grid[1]', '[1]', 'System.Int32[,] takes 2 indexes.'],
      ['0x1000.Id', '0x1000', 'there is no object at 0x1000.'],
    ];
    const { status, stdout, stderr } = await runLines(
      fixture,
      cases.map(([expression]) => `print ${expression}`),
    );
    expect([status, stdout]).toEqual([1, '']);
    expect(errorsIn(stderr)).toEqual(cases);
  });

  it('keeps the quotes inside an expression however the words come', async () => {
    const { path, binaries } = freshFixture(fixture);
    const commands = ['print', 'Held::Map["key"]', '!print Held::Map["a b"]', '!p', 'Settings::Mode', '==', '"fast"'];
    const { stdout } = await runSos([path, '--binaries', binaries, ...commands]);
    expect(stdout).toBe('Held::Map["key"] = 1\nHeld::Map["a b"] = 3\nSettings::Mode == "fast" = true\n');
  });

  it('gives a row for each value as CSV', async () => {
    const { stdout } = await runLines(fixture, ['p Held::Prices'], '--format', 'csv');
    expect(stdout).toMatch(/^name,type,kind,value,display\n/);
    expect(stdout).toMatch(/^Held::Prices\[0\]\.Amount,System.Decimal,struct,0x\w+,1\.50$/m);
  });
});
