import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { runSos } from '../../support/run-sos.js';
import { triageDump, triageFixture } from '../../support/triage.js';

const observed = (dump: any, wanted: string) => dump.observations.find(({ kind }) => kind === wanted);
const at = ({ file, line }: any) => ({ file: expect.stringContaining(file), line });

describe.skipIf(!hasDotnet)('what a program with spinning threads was doing', () => {
  it.each(['Interpreted', 'Compiled', 'Generated'])('has the method and the pattern of the thread %s', async (name) => {
    const dump = await triageFixture('spins');
    const { threads, patterns } = dump.facts;
    expect(observed(dump, 'running-threads').groups).toContainEqual(
      expect.objectContaining({
        osIds: [threads[name].osId],
        pattern: patterns[name],
        location: expect.objectContaining({ method: `Spins.Program.${name}()` }),
      }),
    );
  });

  it('tells running, waiting and idle threads apart', async () => {
    const dump = await triageFixture('spins');
    const idsOf = (kind: string) =>
      observed(dump, kind)
        .groups.flatMap(({ osIds }) => osIds)
        .sort();
    const named = (...names: string[]) => names.map((name) => dump.facts.threads[name].osId).sort();
    expect(idsOf('running-threads')).toEqual(named('Interpreted', 'Compiled', 'Generated', 'Loop', 'Poll'));
    expect(idsOf('waiting-threads')).toEqual(named('Stuck', 'Move'));
  });

  it('counts the awaits, and says nothing of requests', async () => {
    const dump = await triageFixture('spins');
    expect(observed(dump, 'awaits').groups).toMatchObject([{ count: dump.facts.awaiters, awaited: 'task' }]);
    expect(observed(dump, 'requests')).toBeUndefined();
  });

  it.each(['text', 'markdown', 'junit', 'html'])('is shown in %s', async (format) => {
    const { path, binaries, facts } = freshFixture('spins');
    const { stdout } = await runSos(['triage', path, '--binaries', binaries, '--format', format]);
    expect(stdout).toMatch(/What the process was doing[^]*5 threads were running/);
    expect(stdout).toContain(facts.patterns.Compiled);
  });
});

describe.skipIf(!hasDotnet).each(['', '@8.0'])('what a service was doing%s', (runtime) => {
  it('has the requests that await a slow server, with their route, line and age', async () => {
    const dump = await triageFixture(`service-slow-downstream${runtime}`);
    const { requests, count, host, waitsAt } = dump.facts;
    const pile = { count, host, awaited: 'http-reply', location: at(waitsAt) };
    expect(observed(dump, 'requests').groups).toMatchObject([{ ...requests[0], ...pile, state: 'awaiting' }]);
    expect(observed(dump, 'requests').groups[0].ageMs).toBeGreaterThanOrEqual(3000);
    expect(observed(dump, 'awaits').groups[0]).toMatchObject(pile);
  });

  it('has the request that spins in a regex', async () => {
    const dump = await triageFixture(`service-regex${runtime}`);
    const { requests, thread, pattern, spinsAt } = dump.facts;
    const location = at(spinsAt);
    expect(observed(dump, 'requests').groups).toMatchObject([{ ...requests[0], state: 'running', location }]);
    expect(observed(dump, 'running-threads').groups[0]).toMatchObject({ osIds: [thread], pattern, location });
  });

  it('names no method of a package as the user’s, with or without PDBs', async () => {
    const name = `service-busy-logger${runtime}`;
    for (const dump of [await triageFixture(name), await triageDump(freshFixture(name).path)]) {
      const modules = dump.observations.flatMap(({ groups = [] }) =>
        groups.flatMap(({ location }) => location?.module ?? []),
      );
      expect([...new Set(modules)]).toEqual(['Service.dll']);
    }
  });

  it('has the pool that retains most after a burst', async () => {
    const dump = await triageFixture(`service-burst${runtime}`);
    const { holders, liveSize, types } = observed(dump, 'memory');
    expect(liveSize).toBeGreaterThan(dump.facts.bytes);
    expect(types[0].type).toBe('System.Byte[]');
    expect(holders[0]).toMatchObject({ name: expect.stringContaining('ArrayPool'), isBounded: true });
  });

  it('gives healthy dumps one signature, and each hung one another', async () => {
    const signatureOf = async (name: string) => (await triageFixture(`service-${name}${runtime}`)).signature;
    expect(await signatureOf('load')).toBe(await signatureOf('idle'));
    const signatures: string[] = [];
    for (const name of ['idle', 'regex', 'slow-downstream', 'semaphore-async'])
      signatures.push(await signatureOf(name));
    expect(signatures).toEqual([...new Set(signatures)]);
  });
});
