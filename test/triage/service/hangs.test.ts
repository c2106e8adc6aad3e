import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { isExhaustive } from '../../support/needs.js';
import { runSos } from '../../support/run-sos.js';
import { triageFixture } from '../../support/triage.js';

/** A frame at the marked line of the service. */
const at = ({ file, line }: any) => expect.objectContaining({ file: expect.stringContaining(file), line });
const member = ({ type, field }: any) => `${type}.${field}`;
const osIds = (threads: any[]) => threads.map(({ osId }) => osId).sort();
const total = (groups: any[]) => groups.reduce((sum, { count }) => sum + count, 0);

const FAULTS = [
  ...['slow-downstream', 'http-pool', 'db-pool', 'db-leak', 'semaphore-async', 'result', 'lock', 'lazy'],
  ...['cctor-lock', 'cctor-task', 'cctor-join', 'mutex', 'worker-faulted'],
];

describe.skipIf(!hasDotnet).each(['', '@8.0'])('the first finding for the service%s', (runtime) => {
  // On .NET 8, CI has time only for the rules that read a package's or the framework's private structures.
  const itInCiOn10 = it.skipIf(runtime !== '' && !isExhaustive);

  async function triaged(scenario: string) {
    const { findings, facts, unchecked } = await triageFixture(`service-${scenario}${runtime}`);
    expect(unchecked).toEqual([]);
    for (const secret of Object.values<string>(facts.secrets)) expect(JSON.stringify(findings)).not.toContain(secret);
    return { first: findings[0], rest: findings.slice(1), facts };
  }

  it('tells how many requests wait at which line for which host', async () => {
    const { first, rest, facts } = await triaged('slow-downstream');
    const { count, host, waitsAt, calledAt, requests } = facts;
    expect(first).toMatchObject({ kind: 'stalled-awaits', count, host, waitsFor: 'http-reply', location: at(waitsAt) });
    expect(first.title).toContain(`${count} requests wait for an HTTP reply from ${host}`);
    expect(first.waiters).toMatchObject([{ route: `${requests[0].method} ${requests[0].route}` }]);
    expect(first.waiters[0].frames).toContainEqual(at(calledAt));
    expect(rest).toEqual([]);
  });

  it.each([
    ['http-pool', 'HttpClient', 'waitsAt'],
    ['db-pool', 'Npgsql', 'holdersAt'],
    ['db-leak', 'Npgsql', undefined],
  ])('names the pool of %s, its limit, its queue and its holders', async (scenario, library, holdersAt) => {
    const { first, rest, facts } = await triaged(scenario);
    const { host, limit, queued, waitsAt } = facts;
    expect(first).toMatchObject({ kind: 'connection-pool-exhausted', library, host, limit, queuedCount: queued });
    expect(first.waiters).toMatchObject([{ count: queued, location: at(waitsAt) }]);
    expect(first.holders).toMatchObject(holdersAt ? [{ count: limit, location: at(facts[holdersAt]) }] : []);
    expect(first.unaccountedCount).toBe(holdersAt ? 0 : limit);
    expect(rest).toEqual([]);
  });

  it.each(['semaphore-async', 'semaphore-mixed'])('names the field and the waiters of %s', async (scenario) => {
    const { first, rest, facts } = await triaged(scenario);
    const { holder, asyncWaiters, waitsAt, threads = [], blocksAt } = facts;
    expect(first).toMatchObject({ kind: 'semaphore-queue', member: member(holder), isAbandoned: true });
    expect(first.waiters).toMatchObject([
      { count: asyncWaiters, location: at(waitsAt) },
      ...(blocksAt ? [{ threadCount: threads.length, location: at(blocksAt) }] : []),
    ]);
    expect([osIds(first.threads), total(first.waiters)]).toEqual([threads.toSorted(), asyncWaiters + threads.length]);
    expect(rest.filter(({ explainedBy }: any) => explainedBy !== 0)).toEqual([]);
  });

  it("names the semaphore without the program's files too", async () => {
    const { path, facts } = freshFixture(`service-semaphore-async${runtime}`);
    const { dumps } = JSON.parse((await runSos(['triage', path, '--json'])).stdout);
    expect(dumps[0].findings[0]).toMatchObject({ kind: 'semaphore-queue', member: member(facts.holder) });
  });

  it('finds the line of an inlined Result, and the method that it waits for', async () => {
    const { first, rest, facts } = await triaged('result');
    const awaited = {
      location: at(facts.awaited),
      waitsFor: expect.stringMatching(/^http-/),
      host: facts.hosts.pricing,
    };
    expect(first).toMatchObject({
      kind: 'threadpool-starvation',
      location: at(facts.blocksAt),
      blockingCalls: [{ threadCount: facts.pool.workers, frame: at(facts.blocksAt), awaited }],
    });
    expect(rest).toEqual([]);
  });

  it.each(['lock', 'lazy'])('names the %s and what its owner does, with starvation as the effect', async (scenario) => {
    const { first, rest, facts } = await triaged(scenario);
    expect(first).toMatchObject({
      kind: 'lock-contention',
      location: at(facts.blocksAt),
      holders: [{ waitsFor: 'http-reply', host: facts.host, location: at(facts.ownerBlocksAt) }],
    });
    expect(first.holders[0].frames).toContainEqual(at(facts.ownerAt));
    expect(first.waits[0]).toMatchObject({ member: member(facts.holder), owners: [{ osId: facts.owner }] });
    expect(osIds(first.waits)).toEqual(facts.threads.toSorted());
    expect(rest).toMatchObject([{ kind: 'threadpool-starvation', explainedBy: 0 }]);
  });

  itInCiOn10.each(['cctor-lock', 'cctor-task', 'cctor-join'])(
    'has the cycle of %s without its bystanders',
    async (scenario) => {
      const { first, rest, facts } = await triaged(scenario);
      expect([first.kind, osIds(first.cycle)]).toEqual(['deadlock', [facts.initializer, facts.other].sort()]);
      expect(first.cycle).toContainEqual(expect.objectContaining({ osId: facts.other, type: facts.type }));
      expect(first.waitingBehind).toHaveLength(facts.bystanders);
      expect(rest.filter(({ explainedBy }: any) => explainedBy !== 0)).toEqual([]);
    },
  );

  itInCiOn10('has the cycle of two mutexes, with their fields', async () => {
    const { first, facts } = await triaged('mutex');
    expect(first.cycle).toHaveLength(facts.cycle.length);
    for (const { thread, wants, blocksAt } of facts.cycle) {
      const wait = { osId: thread, kind: 'mutex', member: member(wants), location: at(blocksAt) };
      expect(first.cycle).toContainEqual(expect.objectContaining(wait));
    }
  });

  it('names the background service that has faulted, and its exception', async () => {
    const { first, rest, facts } = await triaged('worker-faulted');
    const { service, exception, thrownAt } = facts;
    expect(first).toMatchObject({ kind: 'faulted-service', service, exception, location: at(thrownAt) });
    expect(rest).toEqual([]);
  });

  it.each(['idle', 'load', 'busy-logger'])('does not exist for %s', async (scenario) => {
    expect((await triaged(scenario)).first).toBeUndefined();
  });
});

describe.skipIf(!hasDotnet)('the signatures of the service', () => {
  const signatureOf = async (name: string) => (await triageFixture(`service-${name}`)).signature;
  const signatures = async (faults: string[], runtime = '') => {
    const all = [];
    for (const fault of faults) all.push(await signatureOf(fault + runtime));
    return all;
  };

  it('differ between faults, and not between runtimes', async () => {
    const all = await signatures(FAULTS);
    expect(new Set(all).size).toBe(FAULTS.length);
    const on8 = isExhaustive ? FAULTS : FAULTS.slice(0, FAULTS.indexOf('cctor-lock'));
    expect(await signatures(on8, '@8.0')).toEqual(all.slice(0, on8.length));
  });

  it('do not depend on who waits for a semaphore', async () => {
    expect(await signatureOf('semaphore-mixed')).toBe(await signatureOf('semaphore-async'));
  });
});
