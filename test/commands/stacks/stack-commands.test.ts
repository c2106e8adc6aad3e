import { describe, expect, it } from 'vitest';
import { stackObjects } from '../../../src/threads/stacks/stack-objects.js';
import { parseClrstack } from '../../support/clrstack.js';
import { committedFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const { path, facts, answer } = committedFixture('stacks');
const choose = `setthread -t ${facts.threads.values.osId}`;
const onValues = (command) => runSos([path, `!${choose}`, `!${command}`]);

describe('parallelstacks', () => {
  it("holds each thread's stack once", async () => {
    const expected = [...parseClrstack(answer('clrstack -all'))]
      .map(([osId, frames]) => [osId, frames.filter(({ runtimeFrame }) => !runtimeFrame).map(({ method }) => method)])
      .filter(([, methods]) => methods.length > 0);
    const rows = (await sosText(path, 'pstacks', '--format', 'jsonl'))
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const actual = rows.flatMap(({ threads, methods }) => threads.map(({ osId }) => [osId, methods]));
    expect(actual.sort()).toEqual(expected.sort());
    expect(await sosJson(path, 'pstacks')).toMatchObject({
      threadCount: expected.length,
      roots: [{ threadCount: 1 }, {}],
    });
  });

  it('merges the threads that are in the same place, and folds a recursion', async () => {
    const text = await sosText(path, 'parallelstacks');
    const osIds = ['sleeper', 'sleeper-2'].map((name) => facts.threads[name].osId.toString(16));
    expect(text).toContain(
      `~~~~ ${osIds.join()} "sleeper", "sleeper-2"\n         2 System.Threading.Thread.Sleep(Int32)`,
    );
    expect(text).toContain(`the 2 frames above repeat ${facts.recursionDepth / 2 - 1} more times`);
  });
});

describe('dumpstackobjects', () => {
  const rowsOf = (text) =>
    [...text.matchAll(/^ +(\w+) +([0-9a-f]{12}) (.*?)(?: = .*)?$/gm)].map((match) => match.slice(1));

  it('lists what dotnet-dump lists', async () => {
    const expected = rowsOf(answer(`${choose}; dso`));
    expect(expected.length).toBeGreaterThan(20);
    expect(rowsOf((await onValues('dso')).stdout)).toEqual(expected);
  });

  it('scans a range', async () => {
    const rows = rowsOf(answer(`${choose}; dso`)).filter(([place]) => place.length === 12);
    const listed = rowsOf((await onValues(`dso ${rows[2][0]} ${rows[5][0]}`)).stdout);
    expect(listed.filter(([place]) => place.length === 12)).toEqual(rows.slice(2, 5));
    expect((await onValues(`dso ${rows[2][0]}`)).status).toBe(2);
    expect((await onValues('dso 1000 2000')).status).toBe(1);
  });

  it('does not take a field that holds a method table pointer for an object', async () => {
    const { session, clr } = await openProcess(path, 'builtin');
    const [type] = (await sosText(path, 'dumpheap -type System.RuntimeType -short'))
      .trim()
      .split('\n')
      .map((line) => parseInt(line, 16))
      .filter((address) => clr.types.find(clr.memory.pointer(address))?.name === 'System.RuntimeType');
    const handle = type + 8 + clr.types.get(clr.memory.pointer(type)).field('m_handle')!.record.offset;
    expect(clr.types.find(clr.memory.pointer(handle))).toBeDefined();
    expect(stackObjects(clr, { rax: BigInt(handle), rbx: BigInt(type) }, 0, 0).map(({ place }) => place)).toEqual([
      'rbx',
    ]);
    await session.close();
  });
});

describe('registers', () => {
  it("prints dotnet-dump's lines", async () => {
    const expected = answer(`${choose}; registers`)
      .split('\n')
      .filter((line) => /^r(?![89])/.test(line));
    expect(expected).toHaveLength(15);
    expect((await onValues('r')).stdout.split('\n')).toEqual(expect.arrayContaining(expected));
  });

  it('does not swap r8 and r9', async () => {
    // A sleeping thread is in futex(), whose fifth argument is null and whose sixth is FUTEX_BITSET_MATCH_ANY.
    expect((await onValues('r')).stdout).toContain('r8 = 0x0000000000000000\nr9 = 0x00000000FFFFFFFF');
  });

  it('adds the vector registers with -v', async () => {
    const { stdout } = await runSos([path, `!setthread -t ${facts.threads.spinner.osId}`, '!registers -v']);
    const bits = Buffer.alloc(8);
    bits.writeDoubleBE(Number(facts.variables.Spin.step.value));
    expect(stdout).toMatch(new RegExp(`^xmm0 = 0x[0-9A-F]{16}${bits.toString('hex')}$`, 'im'));
  });
});
