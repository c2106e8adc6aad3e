import { describe, expect, it } from 'vitest';
import { triage } from '../../../src/triage/triage.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { foreignDump, isCommitted } from '../../support/foreign.js';
import { openProcess } from '../../support/open-process.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';
import { hasShared } from '../../support/shared.js';
import { triageDump } from '../../support/triage.js';

const SIGSEGV = 11;

async function triaged(name: string) {
  const { path, facts, binaries } = freshFixture(name);
  const { stdout } = await runSos(['triage', path, '--binaries', binaries, '--json']);
  const [dump] = JSON.parse(stdout).dumps;
  const ofKind = (kind: string): any[] => dump.findings.filter((finding: any) => finding.kind === kind);
  return { dump, ofKind, facts, path, binaries };
}

const names = (threads: any[]) => threads.map(({ name }) => name);

/** As the program builds them: the waiter, the kind of lock, its name, the mode wanted, and who is in the way. */
const cyclesOf = (modern: string) => [
  [
    ['pair 1', 'monitor', 'right', null, ['pair 2']],
    ['pair 2', 'monitor', 'left', null, ['pair 1']],
  ],
  [
    ['mixed 1', modern, 'modern', null, ['mixed 2']],
    ['mixed 2', 'reader-writer-lock', 'written', 'read', ['mixed 3']],
    ['mixed 3', 'thread', 'joined', null, ['mixed 4']],
    ['mixed 4', 'reader-writer-lock', 'read', 'write', ['mixed 5', 'other reader']],
    ['mixed 5', 'reader-writer-lock', 'upgradeable', 'upgradeable', ['mixed 6']],
    ['mixed 6', 'monitor', 'monitor', null, ['mixed 1']],
  ],
  [
    ['early reader', 'monitor', 'door', null, ['late reader']],
    ['late reader', 'reader-writer-lock', 'queued', 'read', ['writer']],
    ['writer', 'reader-writer-lock', 'queued', 'write', ['early reader']],
  ],
  [
    ['upgrader', 'reader-writer-lock', 'upgraded', 'write', ["upgrader's reader"]],
    ["upgrader's reader", 'thread', undefined, null, ['upgrader']],
  ],
  [['self', 'thread', undefined, null, ['self']]],
];

describe.skipIf(!hasDotnet).each(['hangs@8.0', 'hangs@9.0', 'hangs-debug', 'hangs-optimised', 'hangs@11.0'])(
  '%s',
  (name) => {
    let result: ReturnType<typeof triaged>;
    const triage = () => (result ??= triaged(name));

    it('finds every cycle, over each kind of lock, and no other', async () => {
      const { ofKind, facts } = await triage();
      const objectAt = (address: string) => Object.keys(facts.objects).find((key) => facts.objects[key] === address);
      const deadlocks = ofKind('deadlock');
      const cycles = deadlocks.map(({ cycle }) =>
        cycle.map((wait: any) => [wait.name, wait.kind, objectAt(wait.address), wait.mode, names(wait.owners)]),
      );
      expect(cycles).toEqual(cyclesOf(name.endsWith('8.0') ? 'monitor' : 'lock'));
      for (const { cycle, threads } of deadlocks) {
        expect(threads.map(({ osId }: any) => osId)).toEqual(names(cycle).map((each) => facts.threads[each].osId));
      }
      expect(deadlocks[0].location).toMatchObject({ file: '/src/hangs/Locks.cs', line: facts.lines.Cross });
      expect((await triage()).dump.signature).toMatch(/^deadlock with reader-writer-lock and thread in Hangs\./);
    });

    it('lists apart those behind a cycle, and those that wait for what has no owner', async () => {
      const { ofKind, facts } = await triage();
      const deadlocks = ofKind('deadlock');
      expect(deadlocks.map(({ waitingBehind }) => names(waitingBehind))).toEqual([
        ['behind', 'far behind'],
        [],
        [],
        [],
        [],
      ]);
      expect(deadlocks[0].waitingWithoutOwner).toEqual(
        expect.arrayContaining([
          expect.objectContaining({
            name: 'semaphore waiter',
            kind: 'semaphore',
            address: facts.objects.semaphore,
            owners: [],
          }),
          expect.objectContaining({ name: 'task waiter', kind: 'task', address: facts.objects.promise, owners: [] }),
        ]),
      );
    });

    it('takes a queue for a lock, and a cycle with a time-out, for contention', async () => {
      const { ofKind, facts } = await triage();
      const contention = ofKind('lock-contention');
      expect(names(contention[0].threads)).toEqual(['holder', 'contender 1', 'contender 2', 'contender 3']);
      const rows = contention.map(({ waits: [wait], isTimedCycle }) => [wait.address, wait.timeoutMs, isTimedCycle]);
      const { busy, far, near, kept, tried, mutex } = facts.objects;
      const expected = [
        [busy, null, false],
        [far, null, true],
        [near, 600_000, true],
        [kept, null, true],
        [tried, 600_000, true],
        [mutex, null, false],
      ];
      expect(rows.sort()).toEqual(expected.sort());
    });

    it('names the method in which the workers block', async () => {
      const { ofKind, facts } = await triage();
      const { threads, queued, min, max } = facts.pool;
      const frame = { method: 'Hangs.Pool.Quote()', line: facts.lines.Quote };
      expect(ofKind('threadpool-starvation')).toMatchObject([
        {
          workerCount: threads,
          blockedCount: threads,
          queuedCount: queued,
          minWorkers: min,
          maxWorkers: max,
          location: frame,
          blockingCalls: [{ frame, call: 'Task.Wait', threadCount: threads }],
        },
      ]);
    });

    it('tells what blocks the finalizer, and what waits behind it', async () => {
      const { ofKind, facts } = await triage();
      const [finding] = ofKind('blocked-finalizer');
      expect(finding).toMatchObject({
        threads: [{ osId: facts.threads.finalizer.osId }],
        finalizer: { method: 'Hangs.Finalizers+Connection.Finalize()', line: facts.lines.Finalize },
        wait: { address: facts.objects.registry },
        owners: [{ name: 'registrar' }],
      });
      expect(finding.queuedTypes[0]).toEqual({ type: 'Hangs.Finalizers+Connection', count: facts.finalizable });
      expect(finding.queueLength).toBeGreaterThanOrEqual(facts.finalizable);
    });

    it('shows the other waits in `deadlocks`', async () => {
      const { path, binaries } = await triage();
      const { timedCycles, waiting, isComplete } = await sosJson(path, 'dlk', '--binaries', binaries);
      expect(timedCycles.map(names)).toEqual([
        ['patient', 'impatient'],
        ['impatient joiner', 'joinee'],
        ['patient joiner', 'impatient writer'],
      ]);
      const joiner = waiting.find((wait: any) => wait.name === "holder's joiner");
      expect(joiner).toMatchObject({ hasTimeout: false, owners: [{ name: 'holder' }] });
      expect(isComplete).toBe(true);
    });
  },
);

describe.skipIf(!hasDotnet)('near misses', () => {
  it('finds nothing in Monitor.Wait, joins, shared readers, one blocked worker, finalizers that ran and a library’s busy lock', async () => {
    const { dump, path } = await triaged('hangs-calm');
    expect(dump).toMatchObject({ findings: [], unchecked: [] });
    const text = await sosText(path, 'deadlocks');
    expect(text).toMatch(/"joiner" waits to join thread \d+ \(OS id 0x\w+\) "holder"\n[^]*\nNo deadlocks\.\n$/);
    expect(text).not.toContain('consumer');
    expect(text).toContain('waits for the monitor');
  });

  it('does not take a lock that the crashed thread holds for contention', async () => {
    const { path, facts, binaries } = freshFixture('hangs-debug');
    const exception = { osThreadId: facts.threads.holder.osId, code: SIGSEGV, detail: 1, address: 0n, parameters: [] };
    const { findings } = await triageDump(path, [binaries], (dump) => (dump.exception = exception));
    const locks = findings.flatMap(({ waits }: any) => waits?.[0].address ?? []);
    expect(locks).toContain(facts.objects.mutex);
    expect(locks).not.toContain(facts.objects.busy);
  });

  it('finds a deadlock over a join only if the registers or the IL tell that it has no time-out', async () => {
    const { path, facts, binaries } = freshFixture('hangs-debug');
    const { osId } = facts.threads.self;
    const without = async (...hidden: string[]) => {
      const { session, clr, messages } = await openProcess(path, 'builtin', [binaries]);
      if (hidden.includes('IL')) clr.access.code.ilOffset = () => undefined;
      if (hidden.includes('registers'))
        (clr.dump.threads.find((each) => each.osId === osId)!.registers as any).rcx = 0n;
      const titles = (await triage(session)).findings.map(({ title }) => title);
      await session.close();
      return [titles.includes('Deadlock: "self" waits for itself'), ...messages];
    };
    expect(await without('IL')).toEqual([true]);
    expect(await without('registers')).toEqual([true]);
    expect(await without('IL', 'registers')).toEqual([false, expect.stringMatching(/^"self" waits .* unless/)]);
  });

  it('tells from a mini dump who waits for which monitor, and that it lacks the owners', async () => {
    const { ofKind, path, facts } = await triaged('hangs+mini');
    const osIds = (threads: any[]) => threads.map(({ osId }) => osId);
    expect(ofKind('deadlock').map(({ threads }) => osIds(threads))).toEqual([[facts.threads.self.osId]]);
    const busy = ofKind('lock-contention').find(({ waits }) => waits[0].address === facts.objects.busy);
    expect(ofKind('deadlock')[0].title).toBe(`Deadlock: thread ${facts.threads.self.osId} waits for itself`);
    expect(osIds(busy.threads)).toEqual([1, 2, 3].map((number) => facts.threads[`contender ${number}`].osId));
    expect(ofKind('blocked-finalizer')).toHaveLength(1);
    for (const command of ['deadlocks', 'threadpool', 'threadpoolqueue', 'timerinfo', 'dumpasync']) {
      expect(await runSos([path, command]), command).toMatchObject({
        status: 4,
        stderr: expect.stringContaining('heap or full dump'),
      });
    }
  });
});

for (const file of [
  'shop-10.0-win-x64.dmp',
  'shop-8.0-win-x64.dmp',
  'shop-10.0-linux-arm64-heap.core',
  'shop-10.0-linux-musl-x64-heap.core',
]) {
  it.skipIf(!isCommitted(file) && !hasShared)(`finds the deadlock in ${file}`, async () => {
    const text = await sosText(foreignDump(file).path, 'deadlocks');
    const edges = [...text.matchAll(/"(\w+)" waits for the monitor of \w+ \((.*)\)\n +held by .* "(\w+)"/g)];
    expect(edges.map((edge) => edge.slice(1))).toEqual([
      ['billing', 'Shop.Stock', 'shipping'],
      ['shipping', 'Shop.Ledger', 'billing'],
    ]);
    expect(text).toContain('Found 1 deadlock.');
  });
}
