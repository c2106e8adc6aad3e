import { describe, expect, it } from 'vitest';
import { REPORT_FORMATS } from '../../../src/output/report/write-report.js';
import { nativeLockOwner } from '../../../src/bcl/locks/futex.js';
import { managedThreads } from '../../../src/threads/managed-thread.js';
import { unexaminedThreads } from '../../../src/bcl/locks/unexamined-threads.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';
import { runSos } from '../../support/run-sos.js';
import { triageFixture } from '../../support/triage.js';

const VERSIONS = ['@8.0', '@9.0', '', '@11.0'];

describe.skipIf(!hasDotnet).each(VERSIONS)('hangs-tangled%s', (version) => {
  const name = `hangs-tangled${version}`;

  it('finds the cycles over static constructors, a Mutex, a task and the finalizer, and no other', async () => {
    const { errors, facts } = await triageFixture(name);
    const nameOf = ({ osId }) => Object.keys(facts.threads).find((thread) => facts.threads[thread].osId === osId);
    const edges = (waits) =>
      waits.map((wait) => [nameOf(wait), wait.kind, ...wait.owners.map(nameOf)].join(' > ')).sort();
    expect(errors.map(({ cycle }) => edges(cycle)).sort()).toEqual([
      ['awaiting constructor > task > task helper', 'task helper > static-constructor > awaiting constructor'],
      ['collector > finalizers > finalizer', 'finalizer > monitor > collector'],
      ['constructor > monitor > locker', 'locker > static-constructor > constructor'],
      ['joined helper > static-constructor > joining constructor', 'joining constructor > thread > joined helper'],
      ['mutex owner > monitor > mutex waiter', 'mutex waiter > mutex > mutex owner'],
      ['task runner > monitor > task waiter', 'task waiter > task > task runner'],
    ]);
    expect(errors.flatMap(({ waitingBehind }) => waitingBehind)).toMatchObject([
      { name: 'late user', type: 'Hangs.Tangles+Locking' },
    ]);
    expect(errors.flatMap(({ cycle }) => cycle).find(({ kind }) => kind === 'mutex').address).toBe(facts.objects.mutex);
  });

  it('names the deadlock that blocks the finalizer as the cause', async () => {
    const { findings } = await triageFixture(name);
    const { explainedBy } = findings.find(({ kind }) => kind === 'blocked-finalizer');
    expect(findings[explainedBy].cycle.map(({ kind }) => kind)).toContain('finalizers');
  });

  it('names the threads that are blocked outside the wait graph', async () => {
    const { path, facts } = freshFixture(name);
    const { status, stdout } = await runSos([path, 'deadlocks', '--json']);
    const { unexamined, isComplete } = JSON.parse(stdout);
    const expected = [
      ['native waiter', 'pthread_mutex_lock'],
      ['old reader', 'ReaderWriterLock'],
    ].map(([thread, cause]) =>
      expect.objectContaining({ osId: facts.threads[thread].osId, reason: expect.stringContaining(cause) }),
    );
    expect(unexamined).toEqual(expected);
    expect([status, isComplete]).toEqual([4, false]);
  });

  it("finds the owner of one of the runtime's own locks, and takes no other sleep for a wait for one", async () => {
    const { path, facts } = freshFixture(name);
    const { session, clr } = await openProcess(path, 'builtin', []);
    const threads = managedThreads(clr);
    const owners = ['locker', 'constructor', 'task waiter', 'mutex waiter'].map((waiter) =>
      nativeLockOwner(threads.find(({ record }) => record.osId === facts.threads[waiter].osId)!),
    );
    await session.close();
    // The runtime holds a lock of its own while a static constructor runs.
    expect(owners).toEqual([facts.threads['constructor'].osId, undefined, undefined, undefined]);
  });

  it('says that a lock whose owner has ended will never be freed', async () => {
    const { findings, facts } = await triageFixture(name);
    expect(findings.filter(({ isOrphaned }) => isOrphaned)).toMatchObject([
      { waits: [{ name: 'orphan waiter', address: facts.objects.orphan, owners: [{ osId: null }] }] },
    ]);
    expect((await runSos(['triage', freshFixture(name).path])).stdout).toContain('so it will never be freed');
  });
});

describe.skipIf(!hasDotnet)('a healthy program', () => {
  it.each(['hangs-calm@8.0', 'hangs-calm', 'hangs-calm@11.0', 'outside'])(
    'has only threads that are understood: %s',
    async (name) => {
      const { status, stdout } = await runSos([freshFixture(name).path, 'deadlocks']);
      expect([status, stdout.trimEnd().split('\n').at(-1)]).toEqual([0, 'No deadlocks.']);
    },
  );

  it('is not called healthy where a thread has no stack', async () => {
    const { path, facts } = freshFixture('hangs-calm');
    const { session, clr } = await openProcess(path, 'builtin', []);
    const { stacks } = clr.access;
    const trace = stacks.trace.bind(stacks);
    stacks.trace = (osId) => (osId === facts.threads.acceptor.osId ? { frames: [], problem: 'lost' } : trace(osId));
    const names = unexaminedThreads(clr).map(({ thread }) => thread.name());
    await session.close();
    expect(names).toEqual(['acceptor']);
  });
});

it.skipIf(!hasDotnet).each(REPORT_FORMATS)('tells in %s which threads were not examined', async (format) => {
  const { status, stdout } = await runSos(['triage', freshFixture('hangs-tangled').path, '--format', format]);
  expect([status, /could not be examined: .*native waiter/.test(stdout)]).toEqual([4, true]);
});
