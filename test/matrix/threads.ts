// Threads, exceptions and locks.
import { describe, expect, it } from 'vitest';
import type { ManagedProcess } from '../../src/heap/managed-process.js';
import { sosSyncBlockLines, sosThreadLines } from '../commands/threads/engines.js';
import { freshFixture } from '../support/fixtures.js';
import { depthFirst, expectExceptionAsThrown, expectLocks, expectRoles, SAMPLES } from '../support/thread-facts.js';
import type { MatrixEntry } from './harness.js';

export function threads(entry: MatrixEntry): void {
  describe('threads', () => {
    if (entry.source === 'foreign') return againstReferenceText(entry);
    againstFacts(entry);
    if (entry.engine === 'builtin' && entry.hasDac && ['heap', 'full'].includes(entry.kind)) againstDac(entry);
    if (entry.shows === 'version') rareCases(entry);
  });
}

const allLocks = ({ syncBlocks, thinLocks, lockObjects }) => [...syncBlocks, ...thinLocks, ...lockObjects];

function againstFacts(entry: MatrixEntry): void {
  const stacks = () => entry.dump('stacks');
  const isWindows = entry.platform.startsWith('win');

  it(`clrthreads lists each thread, with ${entry.hasHeap ? 'its name and locks' : 'an unknown count of locks'}`, async () => {
    const { facts, run } = stacks();
    const { status, stdout, stderr } = await run('clrthreads', '--json');
    expect([status, stderr]).toEqual([0, entry.hasHeap ? '' : expect.stringContaining('count of locks is unknown')]);
    const listed = JSON.parse(stdout).threads;
    for (const [name, { osId, managedId }] of Object.entries<any>(facts.threads)) {
      const lockCount = Object.values<any>(facts.locks).filter(({ owner }) => owner === name).length;
      const thread = listed.find((one) => one.osId === osId);
      expect(thread).toMatchObject({ managedThreadId: managedId, apartment: isWindows ? 'MTA' : null });
      if (thread.role === null) expect(thread).toMatchObject(entry.hasHeap ? { name, lockCount } : { lockCount: null });
    }
    const main = listed.find(({ role }) => role === 'main');
    if (isWindows) expect(await stacks().text(`setthread -t ${main.osId} !clrstack`)).toContain('Program.Main(');
    else expect(main.osId).toBe(facts.runtime.processId);
  });

  it('pe -nested gives the exceptions in flight', async () => {
    const { facts, run } = stacks();
    const { thread, current, outer } = facts.exceptions;
    const { status, stdout } = await run(`setthread -t ${facts.threads[thread].osId} !pe -nested`, '--json');
    const { exceptions } = JSON.parse(stdout.slice(stdout.lastIndexOf('\n{')));
    if (entry.hasHeap) expect(status).toBe(0);
    // A mini dump holds an exception's InnerException, and not the other children of an AggregateException.
    const printed = exceptions.filter(({ relation }) => entry.hasHeap || relation !== 'inner');
    const expected = [current, outer].flatMap((top) => (entry.hasHeap ? depthFirst(top) : top));
    expect(printed.map(({ address }) => address)).toEqual(expected.map(({ address }) => address));
    printed.forEach(({ type, hresult, message, missing, frames }, index) => {
      const thrown = expected[index];
      expect([type, Number(hresult)]).toEqual([thrown.type, thrown.hresult >>> 0]);
      expect(frames.map(({ method }) => method.split('(')[0].replace('+', '.'))).toEqual(
        Array.from(thrown.stackTrace.matchAll(/ at (.*?)\(/g), ([, method]) => method),
      );
      if (entry.hasHeap || message !== null) expect(thrown.message.split(' (')[0]).toBe(message);
      else expect(missing).toContain('message');
    });
  });

  if (!entry.hasHeap) {
    it('syncblk does not claim to be complete', async () => expect((await stacks().run('syncblk')).status).toBe(4));
    return;
  }

  it('syncblk names the owner and the waiters of each lock', async () => {
    const listed = allLocks(await stacks().json('syncblk'));
    for (const lock of Object.values<any>(stacks().facts.locks)) {
      const { object: address, type, owner, recursion, waiters } = listed.find(({ object }) => object === lock.address);
      const names = waiters.map(({ name }) => name);
      expect({ address, type, owner: owner?.name ?? null, timesEntered: recursion, waiters: names }).toEqual(lock);
    }
  });

  it('dumpexceptions lists every exception that the program kept', async () => {
    const { current, outer } = stacks().facts.exceptions;
    const kept = [current, outer].flatMap(depthFirst).map(({ address, type }) => ({ address, type }));
    const { exceptions } = await stacks().json('dumpexceptions');
    expect(exceptions.map(({ address, type }) => ({ address, type }))).toEqual(expect.arrayContaining(kept));
  });
}

function againstDac(entry: MatrixEntry): void {
  const records = ({ access: { threads, syncBlocks } }: ManagedProcess) => ({
    store: threads.store(),
    objects: threads.list().map(({ address }) => threads.managedThread(address)),
    exceptions: threads.list().map(({ address }) => threads.exceptions(address)),
    syncBlocks: syncBlocks.list(),
  });

  it('agrees with the DAC on thread objects, exceptions and sync blocks', async () => {
    const dump = entry.dump('stacks');
    expect(records(await dump.clr())).toEqual(records(await dump.dac()));
  });
}

/** What differs by version and by nothing else. The tests of the commands have these for the SDK's runtime. */
function rareCases(entry: MatrixEntry): void {
  if (entry.name === '') return;
  const engines = entry.major === 11 && entry.hasDac ? ['builtin', 'dac'] : [entry.engine];

  it.each(engines)('syncblk on the %s engine lists exactly the locks in use', async (engine) => {
    const { facts, json } = entry.dump('locks');
    const result = await json('syncblk', '--engine', engine);
    expectLocks(result, facts);
    expect(result.syncBlocks.find(({ object }) => object === facts.locks.contended.address).monitorHeld).toBe(5);
    expect(result.lockObjects).toHaveLength(entry.major < 9 ? 0 : 2);
  });

  it('clrthreads counts each lock once, and knows the roles', async () => {
    const { facts, json } = entry.dump('locks');
    const result = await json('clrthreads -special');
    const owners = Object.values<any>(facts.locks).flatMap(({ owner }) => owner ?? []);
    for (const { name, lockCount } of result.threads)
      expect([name, lockCount]).toEqual([name, owners.filter((owner) => owner === name).length]);
    // The kernel's names for these threads differ before .NET 8, and the program finds none on Windows.
    if (entry.major > 7 && entry.platform !== 'win-x64') expectRoles(result, facts);
  });

  it('pe gives the text of FailFast, and each exception as the program saw it', async () => {
    const { facts, json } = entry.dump('exceptions-failfast');
    const caller = 'Exceptions.Program.End(System.String)';
    expect((await json('pe')).failFast).toEqual({ message: facts.reason, caller });
    const binaries = ['--binaries', freshFixture(`exceptions-failfast${entry.name}`).binaries];
    // Before .NET 9 the runtime gives no line after a dynamic method. Every sample is caught at the same call.
    const { dynamic, inner } = facts.exceptions;
    if (entry.major < 9) dynamic.frames.at(-1).line = inner.frames.at(-1).line;
    // A heap dump of .NET 7 leaves out the MethodDesc of a dynamic method.
    const named = SAMPLES.filter((name) => entry.major !== 7 || name !== 'dynamic');
    for (const sample of named.map((name) => facts.exceptions[name]))
      expectExceptionAsThrown(await json(`pe -lines ${sample.address}`, ...binaries), sample);
  });
}

function againstReferenceText(entry: MatrixEntry): void {
  const shop = () => entry.dump('shop');

  it('clrthreads has the columns of dotnet-dump', async () => {
    // dotnet-dump never reads the apartment of thread 0, where Main has joined the MTA.
    const isWindows = entry.platform.startsWith('win');
    const expected = sosThreadLines(shop().answer('clrthreads')).map((line) =>
      isWindows && line.startsWith('0 ') ? line.replace(' Ukn', ' MTA') : line,
    );
    expect(sosThreadLines(await shop().text('clrthreads'))).toEqual(expected);
  });

  it('clrthreads knows the main thread, and which threads hold a lock', async () => {
    const listed = (await shop().json('clrthreads')).threads;
    expect(listed.filter(({ role }) => role === 'main')).toMatchObject([{ exception: { hasNested: true } }]);
    expect(listed.filter(({ lockCount }) => lockCount !== 0)).toMatchObject([
      { name: 'billing', lockCount: 1 },
      { name: 'shipping', lockCount: 1 },
    ]);
  });

  it('syncblk has the columns of dotnet-dump, and names both sides of the deadlock', async () => {
    // The DAC of .NET 11 does not count waiters. Each monitor has one, which adds 2 to MonitorHeld.
    const withWaiter = (line: string) => (entry.major < 11 ? line : line.replace(/^(\d+ \w+) 1 /, '$1 3 '));
    expect(sosSyncBlockLines(await shop().text('syncblk'))).toEqual(
      sosSyncBlockLines(shop().answer('syncblk')).map(withWaiter),
    );
    const sides = allLocks(await shop().json('syncblk')).map(({ type, owner, waiters }) =>
      [type, owner.name, ...waiters.map(({ kind, name }) => `${kind} ${name}`)].join(),
    );
    expect(sides.sort()).toEqual(['Shop.Ledger,billing,enter shipping', 'Shop.Stock,shipping,enter billing']);
  });

  it('pe -nested has the exceptions and frames of dotnet-dump', async () => {
    // dotnet-dump adds 1 to some instruction pointers, and drops the extension of a Windows module.
    const comparable = (text: string) => [
      ...text.match(/^(Exception object|Exception type|Message|HResult):.*/gm)!,
      ...Array.from(
        text.matchAll(/^ +(\w{8,16}) (\w{8,16}) (.*)\+0x(\w+)$/gm),
        ([, sp, ip, place, offset]) =>
          `${sp} ${place.replace('.dll!', '!')} ${parseInt(ip, 16) - parseInt(offset, 16)}`,
      ),
    ];
    const printed = await shop().text('setthread 0 !pe -nested');
    const withoutInner = printed.replace(/^Inner exception.*?(?=^Nested exception)/ms, '');
    expect(comparable(withoutInner)).toEqual(comparable(shop().answer('pe -nested')));
  });

  it('dumpexceptions finds both exceptions, and where they were thrown', async () => {
    const { exceptions } = await shop().json('dumpexceptions');
    expect(exceptions.filter(({ method }) => method)).toMatchObject([
      { type: 'System.FormatException', method: expect.stringContaining('ThrowFormatException') },
      { type: 'Shop.CheckoutException', message: 'order 7 could not be paid' },
    ]);
  });

  if (entry.kind === 'crash') {
    it('pe starts on the thread that crashed', async () => {
      expect((await shop().json('pe')).exceptions[0].type).toBe('Shop.CheckoutException');
    });
  }
}
