import { describe, expect, it } from 'vitest';
import { parseSteps, type Statement } from '../../../src/cli/script/statements.js';
import { argvToken, tokensOf } from '../../../src/commands/line/tokens.js';

const tokens = (given: string | string[]) => (typeof given === 'string' ? tokensOf(given) : given.map(argvToken));

function outline(statement: Statement): unknown {
  if (statement.kind === 'command') return [statement.name, ...statement.words];
  if (statement.kind === 'everyThread') return { '*': outline(statement.body) };
  if (statement.kind === 'foreach') return { [statement.variable]: statement.body.map(outline) };
  return statement.kind === 'include' ? { '<': statement.path } : 'exit';
}

const outlines = async (given: string | string[]) =>
  (await parseSteps(tokens(given))).steps.map(({ statement }) => outline(statement));

const where = "!IsPaid && Name == 'x'";

// A string is a line of a script, and a list is argv.
const CASES: [string | string[], ...unknown[]][] = [
  [
    ['print', 'map["key"]'],
    ['print', 'map["key"]'],
  ],
  [['!print map["a b"]'], ['print', 'map["a b"]']],
  ['print map["a; \\"b | c"]', ['print', 'map["a; \\"b | c"]']],
  ['print Name == "a b" || Id != 3 && !Done', ['print', 'Name == "a b" || Id != 3 && !Done']],
  ['print "a > 1"', ['print', 'a > 1']],
  ['print a <b -depth 2', ['print', 'a <b', '-depth', '2']],
  ['print (a | b)', ['print', '(a | b)']],
  [['print', '!IsPaid', '!threads'], ['print', '!IsPaid'], ['threads']],
  [['print', '!threads'], ['print'], ['threads']],
  [`dh -where "${where}" !threads`, ['dumpheap', '-where', where], ['threads']],
  [['dh', '-where', where, '-stat', '!threads'], ['dumpheap', '-where', where, '-stat'], ['threads']],
  ['dh -where !IsPaid', ['dumpheap', '-where', '!IsPaid']],
  ['dh -type List<Order> -where="A; B"', ['dumpheap', '-type', 'List<Order>', '-where=A; B']],
  ['dh -type <>c__DisplayClass0', ['dumpheap', '-type', '<>c__DisplayClass0']],
  ['x/4xg 7f00', ['x', '/4xg', '7f00']],
  [
    ['x/4xg', '7f00'],
    ['x', '/4xg', '7f00'],
  ],
  ['x *!Order*', ['x', '*!Order*']],
  ['threads;;SOS Modules ; Q; nonsense', ['threads'], ['modules'], 'exit'],
  [['threads', ';', 'sos', 'dh -stat'], ['threads'], ['dumpheap', '-stat']],
  ['*bt; ~*e !bt; Thread Apply All bt', { '*': ['where'] }, { '*': ['where'] }, { '*': ['where'] }],
  ['<"C:\\my scripts\\a.sos"; >out.sos; >', { '<': 'C:\\my scripts\\a.sos' }, ['>', 'out.sos'], ['>']],
  [
    '.FOREACH(O{dh}){do ${o} !do O}; r',
    {
      o: [
        ['dumpobj', '${o}'],
        ['dumpobj', '${o}'],
      ],
    },
    ['registers'],
  ],
  [['r', '.foreach (o {dh}) {do o}'], ['registers'], { o: [['dumpobj', '${o}']] }],
  ['.foreach (o { dh }) { do ${o} }'.split(' '), { o: [['dumpobj', '${o}']] }],
];

describe('splitting into commands', () => {
  it.each(CASES)('reads %j', async (given, ...expected) => {
    expect(await outlines(given)).toEqual(expected);
  });

  it('keeps for each command a line that means the same', async () => {
    for (const [given, ...expected] of CASES) {
      const { steps } = await parseSteps(tokens(given));
      expect(await outlines(steps.map(({ source }) => source).join('; '))).toEqual(expected);
    }
  });

  it('gives the rest of the line after | to the shell', async () => {
    const { steps } = await parseSteps(tokensOf('r; dh -type A[|grep "a;b" | wc'));
    expect(steps.map(({ shellCommand }) => shellCommand)).toEqual([undefined, 'grep "a;b" | wc']);
  });

  it.each([
    [['print', 'a', '!dumphaep'], 'Did you mean dumpheap?'],
    [['dh', '-stat', '!dumphaep'], 'Did you mean dumpheap?'],
    ['.foreach (o {dh}) {do ${p}}', '${p} is no variable'],
    ['.foreach (o {dh}) {${o}}', 'unknown command'],
    ['.foreach (o {dh}) {logopen ${o}}', 'a variable cannot name a file'],
    ['.foreach (o {dh}) {>${o}}', 'a variable cannot name a file'],
    ['.foreach (o {dh}) {<${o}}', 'a variable cannot name a script'],
    ['.foreach (o {dh}) {do o | cat}', '| cannot stand inside'],
    ['.foreach (o {dh}) {do o', 'a { is not closed'],
    ['.foreach (o dh) {do o}', 'expected { before: dh)'],
    ['.foreach /pS (o {dh}) {do o}', '/pS needs a number'],
    [`${'.foreach (o {'.repeat(1000)}`, 'nested more than 16 deep'],
    [`${'*'.repeat(100_000)}r`, 'already runs on every thread'],
    ['*', 'a command is missing'],
  ])('refuses slip %#', async (given, message) => {
    await expect(async () => outlines(given)).rejects.toThrow(message);
  });
});
