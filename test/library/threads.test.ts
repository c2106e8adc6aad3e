import { describe, expect, it } from 'vitest';
import { CommandError, UsageError } from '../../src/index.js';
import { hasDotnet } from '../support/dotnet.js';
import { committedFixture, freshFixture } from '../support/fixtures.js';
import { foreignDump, shopBinaries, shopRuntime } from '../support/foreign.js';
import { openForFile, openForTest } from './open.js';

const stacks = committedFixture('stacks');
const { facts, answer } = stacks;
const opened = openForFile(stacks);
const threadNamed = (wanted: string) => opened.runtime.threads().find(({ name }) => name === wanted)!;

describe('managed threads', () => {
  it('have the names and ids that the program reports, and none has crashed', () => {
    for (const [name, { osId, managedId }] of Object.entries<any>(facts.threads))
      expect(threadNamed(name)).toMatchObject({ osId, managedId, isAlive: true, isCrashed: false });
    expect(opened.runtime.crashedThread()).toBeUndefined();
    expect(() => opened.runtime.stack({ osId: 1 })).toThrow(CommandError);
  });

  it('have the frames and registers that dotnet-dump shows', () => {
    const thread = threadNamed('values');
    const hex = (value: number | bigint) => value.toString(16).padStart(16, '0');
    const frames = thread.stack();
    expect(frames.length).toBeGreaterThan(1);
    for (const { sp, ip } of frames) expect(answer('clrstack -all').toLowerCase()).toContain(`${hex(sp)} ${hex(ip)}`);
    const { rip } = opened.dump.registers(thread);
    expect(answer(`setthread -t ${thread.osId}; registers`).toLowerCase()).toContain(`rip = 0x${hex(rip)}`);
  });

  it('have their exception, with its frames and children', () => {
    const { thread, current } = facts.exceptions;
    const expected = ({ address, type, hresult, inner = [] }: any): object => ({
      address: Number(address),
      type,
      hresult,
      inner: inner.map(expected),
    });
    const exception = threadNamed(thread).exception()!;
    expect(exception).toMatchObject(expected(current));
    expect(exception.inner[0].message).toBe(current.inner[0].message);
    expect(exception.frames.map(({ source }) => `line ${source?.line}`)).toEqual(current.stackTrace.match(/line \d+/g));
    expect(opened.runtime.exception(current.address)).toEqual(exception);
    expect(() => opened.runtime.exception(facts.locks.thin.address)).toThrow('is not an exception');
  });

  it('own and wait for the locks that the program reports', () => {
    const locks = opened.runtime.locks();
    for (const { address, type, owner, timesEntered, waiters } of Object.values<any>(facts.locks)) {
      const lock = locks.find((each) => each.address === Number(address))!;
      expect(lock).toMatchObject({ type, timesEntered });
      expect(lock.owner).toBe(owner ? threadNamed(owner) : undefined);
      expect(lock.waiters.map(({ thread }) => thread.name)).toEqual(waiters);
    }
    expect(threadNamed('billing').waitsFor()).toMatchObject({
      address: Number(facts.locks.ledger.address),
      blockedBy: [{ name: 'audit' }],
    });
  });

  it.skipIf(!hasDotnet)('include the one that crashed', async () => {
    const { dump, runtime } = await openForTest(freshFixture('exceptions-unhandled'));
    const crashed = runtime.crashedThread()!;
    expect(crashed.exception()).toMatchObject({ type: 'Exceptions.OrderException', message: 'order 42 failed' });
    const [finding] = (await dump.triage()).findings;
    expect(finding).toMatchObject({ kind: 'unhandled-exception', threads: [{ osId: crashed.osId }] });
  });
});

describe('async chains', () => {
  it.skipIf(!hasDotnet)('are those of dotnet-dump, on Windows', async () => {
    const shop = foreignDump('shop-10.0-win-x64-heap.dmp');
    const { runtime } = await openForTest(shop, { binaries: [shopBinaries, shopRuntime('win-x64')] });
    const rows = [...shop.answer('dumpasync').matchAll(/^( *)([0-9a-f]{16}) .*Shop\.Program\+<(\w+)>/gm)];
    const frames = [...runtime.asyncChains()].flatMap((chain) => chain.frames).filter(({ method }) => method);
    expect(rows.length).toBeGreaterThan(0);
    for (const [, indent, address, name] of rows) {
      expect(frames.find((frame) => frame.address === parseInt(address, 16))).toMatchObject({
        depth: indent.length / 2,
        method: expect.stringContaining(name),
      });
    }
  });
});

describe('triage', () => {
  it('finds the deadlock', async () => {
    const { findings } = await opened.dump.triage();
    const names = findings.filter(({ kind }) => kind === 'deadlock').flatMap(({ threads }) => threads);
    expect(names.map(({ name }) => name)).toEqual(expect.arrayContaining(['audit', 'billing']));
    await expect(opened.dump.triage({ redact: true } as any)).rejects.toThrow(UsageError);
  });
});

describe('run', () => {
  const { address, type } = facts.locks.account;

  it('gives the same document for a line and for typed input', async () => {
    const document = await opened.dump.run(`!do ${address}`);
    expect(document).toMatchObject({ command: 'dumpobj', address, type, isPartial: false, warnings: [] });
    expect(await opened.dump.run({ name: 'do', input: { object: Number(address) } })).toEqual(document);
  });

  it('takes a thread and a frame for one command', async () => {
    const { dump } = opened;
    const thread = threadNamed('billing');
    const frame = thread.stack().find(({ method }) => method.includes('TakeBoth'))!;
    const before = await dump.run('frame');
    expect(await dump.run('frame', { thread, frame: frame.number })).toMatchObject({
      thread: { osId: facts.threads.billing.osId },
      frame: { sp: `0x${frame.sp.toString(16)}` },
    });
    expect(await dump.run('frame')).toEqual(before);
    await expect(dump.run('frame', { thread, frame: 99 })).rejects.toThrow('there is no frame 99');
  });

  it('keeps the warnings of overlapping calls apart', async () => {
    // Without its assemblies, a Windows heap dump lacks the names of types.
    const { dump, runtime } = await openForTest({ path: foreignDump('shop-10.0-win-x64-heap.dmp').path });
    let isDone = false;
    const commands = ['modules', 'dumpheap -stat', 'modules', 'dumpheap -stat'];
    const running = Promise.all(commands.map((command) => dump.run(command))).finally(() => (isDone = true));
    for (let turn = 0; !isDone; turn++) {
      runtime.statistics();
      await (turn % 20 === 19 ? new Promise(setImmediate) : undefined);
    }
    const [whole, partial, ...later] = await running;
    expect(whole).toMatchObject({ isPartial: false, warnings: [] });
    expect(partial.isPartial).toBe(true);
    expect(later).toEqual([whole, partial]);
    expect(dump.warnings).toEqual(expect.arrayContaining([...partial.warnings]));
  });

  it.each(['nosuch', 'dumpheap -nosuch', 'threads; modules', { name: 'dumpheap', input: { stat: 'yes' } }, 7])(
    'refuses %j',
    (command: any) => expect(opened.dump.run(command)).rejects.toThrow(UsageError),
  );
});
