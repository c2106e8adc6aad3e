import { describe, expect, it } from 'vitest';
import { objectLayoutOf } from '../../../src/dac/layout/object-layout.js';
import { objectAt } from '../../../src/heap/managed-object.js';
import { committedFixture } from '../../support/fixtures.js';
import { wordLines } from '../../support/lines.js';
import { openProcess } from '../../support/open-process.js';
import { patchedDump } from '../../support/patched-dump.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';
import { COMMITTED_ENGINES, sosSyncBlockLines, sosThreadLines } from './engines.js';

const { path, facts, answer } = committedFixture('stacks');
const { current, outer } = facts.exceptions;
const onThrower = `setthread -t ${facts.threads[facts.exceptions.thread].osId}`;

const depthFirst = (exception) => [exception, ...exception.inner.flatMap(depthFirst)];

describe.each(COMMITTED_ENGINES)('on the %s engine', (engine) => {
  const text = (command: string) => sosText(path, command, '--engine', engine);
  const json = (command: string) => sosJson(path, command, '--engine', engine);

  it('clrthreads has the columns of dotnet-dump', async () => {
    expect(sosThreadLines(await text('clrthreads'))).toEqual(sosThreadLines(answer('clrthreads')));
  });

  it('clrthreads gives each name and the count of locks held', async () => {
    const { threads } = await json('clrthreads');
    for (const [name, { osId }] of Object.entries<any>(facts.threads)) {
      const lockCount = Object.values<any>(facts.locks).filter(({ owner }) => owner === name).length;
      expect(threads.find((thread) => thread.osId === osId)).toMatchObject({ name, lockCount });
    }
  });

  it('syncblk has the columns of dotnet-dump', async () => {
    expect(sosSyncBlockLines(await text('syncblk -all'))).toEqual(sosSyncBlockLines(answer('syncblk -all')));
  });

  it('syncblk names the owner and the waiters of each lock', async () => {
    const { syncBlocks, thinLocks } = await json('syncblk');
    for (const lock of Object.values<any>(facts.locks)) {
      const { object, type, owner, recursion, waiters } = [...syncBlocks, ...thinLocks].find(
        (listed) => listed.object === lock.address,
      );
      const names = waiters.map(({ name }) => name);
      expect({ address: object, type, owner: owner?.name ?? null, timesEntered: recursion, waiters: names }).toEqual(
        lock,
      );
      for (const { kind } of waiters) expect(kind).toBe(lock.owner ? 'enter' : 'wait');
    }
  });

  it('pe -nested prints every inner exception and every child, depth first', async () => {
    const printed = wordLines(await text(`${onThrower} !pe -nested`));
    const addresses = printed.flatMap((line) => /^Exception object: (\w+)/.exec(line)?.[1] ?? []);
    expect(addresses.map((digits) => parseInt(digits, 16))).toEqual(
      [...depthFirst(current), ...depthFirst(outer)].map(({ address }) => Number(address)),
    );
  });

  it('dumpexceptions prints what dotnet-dump prints', async () => {
    expect(wordLines(await text('dumpexceptions'))).toEqual(wordLines(answer('dumpexceptions')));
  });
});

describe('printexception', () => {
  it('has the labels and frames of dotnet-dump', async () => {
    const comparable = (printed: string) =>
      wordLines(printed.slice(0, printed.indexOf('\n', printed.indexOf('HResult'))))
        .filter((line) => !/^InnerException|^[\w.]+, \w{16}$/.test(line))
        // dotnet-dump adds 1 to some instruction pointers.
        .map((line) => line.replace(/^(\w{16}) \w{16} (.*)\+0x\w+$/, '$1 $2'));
    expect(comparable(await sosText(path, `${onThrower} !pe`))).toEqual(comparable(answer(`${onThrower}; pe`)));
  });

  it('points to the nested exceptions', async () => {
    expect(await sosText(path, `${onThrower} !pe`)).toMatch(/Run with -nested for details\n$/);
  });
});

describe('dumpexceptions', () => {
  it('filters by type, in any case, and by generation', async () => {
    const listed = async (flags: string) =>
      (await sosJson(path, `dumpexceptions ${flags}`)).exceptions.map(({ address }) => address);
    expect(await listed('-type aggregateEXC')).toEqual([current.address]);
    expect(await listed(`-type Aggregate -gen ${current.generation}`)).toEqual([current.address]);
    expect(await listed('-gen loh')).toEqual([]);
  });
});

describe('wrong input', () => {
  it.each([
    [`pe ${facts.locks.account.address}`, /is not an exception: it is an object of type Stacks.Account/],
    [`pe ${current.methodTable}`, /is not an object: it is the method table of System.AggregateException/],
    ['pe 0', /it is null/],
    ['pe', /no current managed exception on this thread. Use setthread for one that has thrown: \d/],
    ['setthread 1 !pe', /the current thread is unmanaged/],
    ['syncblk 0', /there is no sync block 0/],
    ['syncblk 9999', /there is no sync block 9999: they are 1 to \d+/],
  ])('%s gets one line and status 1', async (command, message) => {
    const { status, stdout, stderr } = await runSos([path, command]);
    expect([status, stdout, stderr.split('\n')]).toEqual([1, '', [expect.stringMatching(message), '']]);
  });
});

describe('a damaged dump', () => {
  async function fieldAddress(object: string, field: string) {
    const { session, clr } = await openProcess(path, 'builtin');
    const { data, type } = objectAt(clr, Number(object))!;
    const address = data + type.fields.find(({ name }) => name === field)!.record.offset;
    const value = clr.memory.pointer(address);
    await session.close();
    return { address, value };
  }

  it('has a cycle of inner exceptions printed once', async () => {
    const chain = depthFirst(outer);
    const { address } = await fieldAddress(chain.at(-1).address, '_innerException');
    const { exceptions } = await sosJson(
      await patchedDump(path, [[address, Number(outer.address)]]),
      `pe ${outer.address}`,
    );
    expect(exceptions.map(({ address }) => address)).toEqual(chain.map(({ address }) => address));
  });

  it('has an exception printed without a trace that claims too many frames', async () => {
    const { value: trace } = await fieldAddress(outer.address, '_stackTrace');
    const damaged = await patchedDump(path, [[trace + objectLayoutOf({ pointerSize: 8 }).arrayData, 0x7fff_ffff]]);
    const { status, stdout, stderr } = await runSos([damaged, `pe ${outer.address}`]);
    expect([status, stderr]).toEqual([4, expect.stringMatching(/the stack trace at \w+ is damaged/)]);
    expect(wordLines(stdout)).toContain(`Message: ${outer.message}`);
  });

  it('has its threads listed with an unknown count of locks, and its sync blocks as a partial result', async () => {
    const damaged = await patchedDump(path, [[Number(facts.locks.thin.address), 0]]);
    const threads = await runSos([damaged, '--json', 'clrthreads']);
    expect([threads.status, threads.stderr]).toEqual([0, expect.stringContaining('the count of locks is unknown')]);
    expect(new Set(JSON.parse(threads.stdout).threads.map(({ lockCount }) => lockCount))).toEqual(new Set([null]));
    const locks = await runSos([damaged, 'syncblk']);
    expect([locks.status, locks.stdout]).toEqual([4, expect.stringContaining('"third-waiter"')]);
  });
});
