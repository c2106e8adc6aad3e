import { beforeAll, describe, expect, it } from 'vitest';
import { awaitedLocks } from '../../../src/bcl/locks/locks.js';
import { hasDotnet } from '../../support/dotnet.js';
import { type FreshFixture, freshFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';
import { expectLocks, expectRoles } from '../../support/thread-facts.js';
import { BOTH_ENGINES, sosSyncBlockLines, sosThreadLines } from './engines.js';

describe.skipIf(!hasDotnet).each(BOTH_ENGINES)('a process that holds locks, on the %s engine', (engine) => {
  let fixture: FreshFixture;
  let threads, syncblk;
  const text = (command: string) => sosText(fixture.path, command, '--engine', engine);

  beforeAll(async () => {
    fixture = freshFixture('locks');
    fixture.ask(['clrthreads', 'clrthreads -live', 'syncblk -all', 'syncblk 2']);
    threads = await sosJson(fixture.path, 'clrthreads -special', '--engine', engine);
    syncblk = await sosJson(fixture.path, 'syncblk', '--engine', engine);
  });

  it.each(['clrthreads', 'clrthreads -live'])('%s has the columns of dotnet-dump', async (command) => {
    expect(sosThreadLines(await text(command))).toEqual(sosThreadLines(fixture.answer(command)));
  });

  it.each(['syncblk -all', 'syncblk 2'])('%s has the columns of dotnet-dump', async (command) => {
    const expected = sosSyncBlockLines(fixture.answer(command));
    expect(expected.length).toBeGreaterThan(3);
    expect(sosSyncBlockLines(await text(command))).toEqual(expected);
  });

  it('names each thread as the program did', () => {
    const { finalizer, 'pool worker': worker, ...named } = fixture.facts.threads;
    const withId = ({ managedId }) => threads.threads.find(({ managedThreadId }) => managedThreadId === managedId);
    for (const [name, ids] of Object.entries<any>(named)) expect(withId(ids).name).toBe(name);
    expect([finalizer, worker, named.main, named.owner].map((ids) => withId(ids).role)).toEqual([
      'finalizer',
      'pool worker',
      'main',
      null,
    ]);
  });

  it("gives the runtime's threads the roles that the kernel knew them by", () => {
    expectRoles(threads, fixture.facts);
  });

  it('counts the locks that each thread holds, where dotnet-dump says -1', () => {
    const owners = Object.values<any>(fixture.facts.locks).map(({ owner }) => owner);
    for (const { name, lockCount } of threads.threads)
      expect([name, lockCount]).toEqual([name, owners.filter((owner) => owner && owner === name).length]);
  });

  it('lists exactly the locks in use, each with its owner and both kinds of waiter', () => {
    expectLocks(syncblk, fixture.facts);
  });

  it('tells thin locks, inflated monitors and Lock objects apart', () => {
    const { thin, abandonedThin, modern, modernQuiet, contended } = fixture.facts.locks;
    const objects = (locks) => locks.map(({ object }) => object).sort();
    expect(objects(syncblk.thinLocks)).toEqual([thin.address, abandonedThin.address].sort());
    expect(objects(syncblk.lockObjects)).toEqual([modern.address, modernQuiet.address].sort());
    expect(syncblk.syncBlocks.find(({ object }) => object === contended.address).monitorHeld).toBe(5);
  });

  it('says in its text who ended, who waits to enter and who waits for a pulse', async () => {
    const printed = await text('syncblk');
    expect(printed).toMatch(/held by ended thread \(managed id \d+\) "leaver"\n +waiting to enter: .* "orphan"\n/);
    expect(printed).toMatch(/in Monitor.Wait: thread \d+ .* "timed sleeper", for at most 600000 ms\n/);
    expect(printed).not.toMatch(/bystander|late waiter|does not name/);
  });

  it('gives a deadlock finder the locks that are waited for', async () => {
    const { session, clr } = await openProcess(fixture.path, engine);
    const edges = awaitedLocks(clr).flatMap(({ owner, waiters }) =>
      waiters.filter(({ kind }) => kind === 'enter').map(({ thread }) => `${thread.name()} > ${owner?.name()}`),
    );
    await session.close();
    const expected = Object.values<any>(fixture.facts.locks).flatMap(({ owner, entering }) =>
      entering.map((name) => `${name} > ${owner}`),
    );
    expect(edges.sort()).toEqual(expected.sort());
  });
});

describe.skipIf(!hasDotnet)('a mini dump', () => {
  it('has its threads listed, with an unknown count of locks', async () => {
    const { path, answer } = freshFixture('objects-mini');
    const { status, stdout, stderr } = await runSos([path, 'clrthreads']);
    expect([status, stderr]).toEqual([0, expect.stringContaining('the count of locks is unknown')]);
    expect(stdout).toMatch(/ \? +Ukn/);
    expect(sosThreadLines(stdout)).toEqual(sosThreadLines(answer('clrthreads')));
  });
});
