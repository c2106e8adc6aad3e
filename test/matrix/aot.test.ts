import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../support/dotnet.js';
import { isExhaustive } from '../support/needs.js';
import { endingLine, triageFixture } from '../support/triage.js';
import { aotDump } from './aot/dump.js';
import { AOT_ENTRIES, type AotEntry, isExhaustiveOnly } from './aot/entries.js';
import { heap } from './aot/heap.js';
import { expectShapesToFit } from './aot/shapes.js';
import { threads } from './aot/threads.js';

const writesCores = () => readFileSync('/proc/sys/kernel/core_pattern', 'utf8').trim() === 'core';

function whatIsLacking(entry: AotEntry): string | undefined {
  if (isExhaustiveOnly(entry) && !isExhaustive) return 'SOS_TEST_EXHAUSTIVE=1';
  if (!hasDotnet) return 'the .NET SDK';
  return entry.kind === 'kernel' && !writesCores() ? 'a core_pattern of "core"' : undefined;
}

for (const entry of AOT_ENTRIES) {
  const lacks = whatIsLacking(entry);
  const title = entry.name.startsWith('@') ? entry.name : `@sdk${entry.name}`;
  describe.skipIf(lacks)(lacks ? `${title} (needs ${lacks})` : title, () => {
    heap(entry);
    if (!entry.isPlain) return;
    threads(entry);
    it('has the fields that the shapes declare', () => expectShapesToFit(`hangs${entry.name}`, entry.major));
  });
}

describe.skipIf(!hasDotnet)('the findings on Native AOT', () => {
  it.each([
    ['null', { kind: 'unhandled-exception', location: { line: endingLine('null') } }],
    ['oom', { kind: 'out-of-memory', location: { line: endingLine('oom') } }],
    ['wild', { kind: 'native-crash', location: { line: endingLine('wild') } }],
    ['handler', { kind: 'unhandled-exception', exception: { message: 'bad digit' } }],
    ['failfast-exception', { kind: 'failfast', exception: { message: 'order 42 failed' } }],
  ])('tell how the program ended: %s', async (mode, finding) => {
    expect(await triageFixture(`exceptions-${mode}+aot`)).toMatchObject({ errors: [finding], warnings: [] });
  });

  it('include the deadlocks over static constructors, a Mutex and the finalizer', async () => {
    const cycles = async (name: string) =>
      (await triageFixture(name)).errors.map(({ threads }) => threads.map((thread) => thread.name).sort());
    expect(await cycles('hangs-tangled+aot')).toEqual(await cycles('hangs-tangled'));
  });

  it.skipIf(!writesCores())('include a stack overflow, of which only the kernel writes a dump', async () => {
    const { errors } = await triageFixture('exceptions-overflow+aot+kernel');
    expect(errors).toMatchObject([{ kind: 'stack-overflow', location: { line: endingLine('overflow') } }]);
  });

  it('are refused for a heap dump, with the way out, whether or not the program is found', async () => {
    const dump = aotDump('objects+aot+heap');
    for (const { run } of [dump, dump.alone]) {
      const stderr = expect.stringMatching(/Native AOT.*only a full dump.*\n.*DOTNET_DbgMiniDumpType=4/);
      expect(await run('triage')).toMatchObject({ status: 3, stderr });
    }
  });
});

it.skipIf(!hasDotnet || !isExhaustive)('a minimal API triages cleanly (needs SOS_TEST_EXHAUSTIVE=1)', async () => {
  const { facts, ask } = aotDump('minimal-api');
  const [{ dumps }, { objects }] = await ask(
    'triage',
    'dumpheap -type Todo -where "Id > 0" -select Title',
    'verifyheap',
    'clrstack -all',
    'dumpasync',
    'dumprequests',
    'threadpool',
    'timerinfo',
  );
  expect(dumps).toMatchObject([{ findings: [], unchecked: [] }]);
  expect(objects.map(({ Title }) => Title).sort()).toEqual(facts.todos.map(({ title }) => title).sort());
  await expectShapesToFit('minimal-api', 10);
});

it('the table of Native AOT says yes exactly where the matrix has a dump', () => {
  const page = readFileSync(new URL('../../docs/native-aot.md', import.meta.url), 'utf8');
  const [, , ...rows] = /^# Native AOT[^]*?^(\|[^]*?)\n\n/m.exec(page)![1].split('\n');
  const rowOf = ({ major }: AotEntry) => {
    const alike = AOT_ENTRIES.filter((entry) => entry.major === major);
    const shown = [
      ...['full', 'kernel', 'gcore'].map((kind) => alike.some((it) => it.kind === kind)),
      alike.some((it) => it.server),
    ];
    return `| .NET ${major} | linux-x64 | ${shown.map((is) => (is ? 'yes' : '-')).join(' | ')} |`;
  };
  expect(rows).toEqual([...new Set(AOT_ENTRIES.map(rowOf))]);
});
