// The commands on the committed 32-bit dumps. The matrix has their heap, threads, stacks, handles and triage.
import { describe, expect, it } from 'vitest';
import { valuesIn, wordsFor } from '../../fuzz/arguments.js';
import { Random } from '../../fuzz/random.js';
import { COMMAND_GROUPS } from '../../src/commands/registry.js';
import { parseStatRows, parseTotal } from '../support/dotnet-dump-tables.js';
import { foreignDump, hasTrimmedDump, pdbFolderOf } from '../support/foreign.js';
import { wordLines } from '../support/lines.js';
import { isExhaustive } from '../support/needs.js';
import { runSos, sosJson, sosText } from '../support/run-sos.js';

const ABOUT_DUMPS = /^(?!.*sos debug|Scripts|This tool)/;
/** What a command says that has no answer for these dumps. */
const REFUSALS = {
  gcinfo: 'does not read 32-bit dumps',
  clru: 'this dump is x86',
  handle: 'written without handles',
  nativeheap: "reads only glibc's malloc",
};
/** These need what Shop lacks: its source, a concurrent collection, or a running process. The last two are run below. */
const NOTHING_TO_SHOW = [
  'show',
  'associatesource',
  'dumpconcurrentdictionary',
  'dumpconcurrentqueue',
  'look',
  'dumpvc',
  'down',
];
const ATTEMPTS = 8;

describe.each(['8.0', '10.0'])('a 32-bit dump of .NET %s', (version) => {
  const file = `shop-${version}-win-x86.dmp`;
  const test = it.skipIf(!hasTrimmedDump(file));
  const shop = () => foreignDump(file, { trimmed: true });
  const text = (command: string) => sosText(shop().path, command, '--binaries', pdbFolderOf(file));
  const json = (command: string) => sosJson(shop().path, command);
  const asked = (name: string) => shop().commands.filter((command) => command.startsWith(`${name} `));
  const addressesIn = (printed: string) => printed.match(/(?<=-> )\w{8}\b/g);

  test('has the sizes and the paths from roots that dotnet-dump gives', async () => {
    expect([...asked('objsize'), ...asked('gcroot')]).toHaveLength(4);
    for (const command of asked('objsize')) {
      const [ours, theirs] = [await text(command), shop().answer(command)];
      expect([parseStatRows(ours), parseTotal(ours)]).toEqual([parseStatRows(theirs), parseTotal(theirs)]);
    }
    for (const command of asked('gcroot'))
      expect(addressesIn(await text(command))).toEqual(addressesIn(shop().answer(command)));
  });

  test('has the segments and the tasks that dotnet-dump lists', async () => {
    const segments = (printed: string) => wordLines(printed).filter((line) => /^(\w{7,8} ){4}|^GC .* Size/.test(line));
    expect(segments(await text('eeheap -gc'))).toEqual(segments(shop().answer('eeheap -gc')));
    const tasks = (printed: string) => wordLines(printed).flatMap((line) => line.match(/^\w{8} \w{8} \(.\) \S+/) ?? []);
    const expected = tasks(shop().answer('dumpasync'));
    expect(expected).toHaveLength(51);
    expect(tasks(await text('dumpasync -all')).sort()).toEqual(expected.sort());
  });

  test('counts the receipt and its scan as what the static retains', async () => {
    const { totalSize } = parseTotal(shop().answer(asked('objsize')[0]));
    expect(totalSize).toBe(100_024);
    expect(await text('dominators')).toMatch(/100,024 .* Shop\.Receipt \(static variable: Shop\.Program\.s_receipt\)/);
  });

  test('reads a dictionary, a list, a decimal and a date as the program stored them', async () => {
    const order = await text('print Program.Customers[3].Orders[0]');
    for (const field of ['Id = 30', 'Name = "customer-3-é"', 'Amount = 19.99', 'Placed = 2024-03-01T12:00:00Z'])
      expect(order).toContain(field);
  });

  test('shows a struct inside an object, and moves between frames', async () => {
    const order = /Shop\.Order (\w{8})/.exec(await text('print Program.Customers[3].Orders[0]'))![1];
    const [, methodTable, address] = /^(\w{8}) .* (\w{8}) Total/m.exec(await text(`dumpobj ${order}`))!;
    expect(await text(`dumpvc ${methodTable} ${address}`)).toMatch(/19\.99[^]*"EUR"|"EUR"[^]*19\.99/);
    expect(await text('setthread 0 !up !down')).toMatch(/Shop\.Program\.Main[^]*Thread\.Sleep/);
  });

  test('leads from a delegate to the IL of its dynamic method', async () => {
    const delegate = /\b\w{8}$/m.exec(await text('print Program.s_double'))![0];
    const { calls } = await json(`dumpdelegate ${delegate}`);
    const { methods } = await json(`dumpil ${calls[0].methodDesc}`);
    expect(methods[0].instructions.map(({ opcode }) => opcode)).toEqual(['ldarg.0', 'ldc.i4.2', 'mul', 'ret']);
  });

  const costly = it.skipIf(!hasTrimmedDump(file) || (version === '8.0' && !isExhaustive));

  costly('has an answer from every command, or a line that tells why not', async () => {
    const sample = { name: file, path: shop().path, binaries: pdbFolderOf(file) };
    const values = await valuesIn(sample);
    values.hubs.push(...values.objects);
    const entries = Object.entries(COMMAND_GROUPS).flatMap(([group, listed]) =>
      ABOUT_DUMPS.test(group) ? listed : [],
    );
    const silent: string[] = [];
    for (const { names, load } of entries.filter(({ names }) => !NOTHING_TO_SHOW.includes(names[0]))) {
      const [name] = names;
      const { parameters } = (await load()).default;
      const random = new Random(1);
      let hasAnswered = false;
      for (let attempt = 0; attempt < ATTEMPTS && !hasAnswered; attempt++) {
        const words = wordsFor(name, parameters, values, random, 4 * attempt + 4);
        const { status, stdout, stderr } = await runSos([sample.path, '--binaries', sample.binaries, ...words]);
        expect(stderr, words.join(' ')).not.toMatch(/internal error/i);
        hasAnswered =
          name in REFUSALS
            ? stdout === '' && stderr.trim().split('\n').length === 1 && stderr.includes(REFUSALS[name])
            : [0, 4].includes(status) && stdout !== '';
      }
      if (!hasAnswered) silent.push(name);
    }
    expect(silent).toEqual([]);
  });
});
