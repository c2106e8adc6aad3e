import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../support/dotnet.js';
import { freshFixture } from '../support/fixtures.js';
import { runSos } from '../support/run-sos.js';

async function diff(before: string, after: string, ...words: string[]): Promise<string> {
  const { status, stdout, stderr } = await runSos(['diff', before, after, '--paths', '0', ...words]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout;
}

async function unmovedOf(name: string): Promise<any> {
  const { earlierPath, path, binaries, facts } = freshFixture(name);
  const { isSameProcess, unmoved } = JSON.parse(await diff(earlierPath!, path, '--binaries', binaries, '--json'));
  expect(isSameProcess).toBe(true);
  return { ...unmoved, facts };
}

describe.skipIf(!hasDotnet)('what did not move between two dumps', () => {
  it('tells the threads that spin from those that wait, idle or have moved on', async () => {
    const { spinning, waiting, facts } = await unmovedOf('spins');
    const idsOf = (groups: any[]) => groups.flatMap(({ osIds }) => osIds).sort();
    const named = (...names: string[]) => names.map((name) => facts.threads[name].osId).sort();
    expect(idsOf(spinning)).toEqual(named('Interpreted', 'Compiled', 'Generated', 'Loop', 'Poll'));
    expect(idsOf(waiting)).toEqual(named('Stuck'));
  });

  it.each(['service-regex', 'service-regex@8.0'])('is in %s the request that spins, and its thread', async (name) => {
    const { spinning, waiting, requests, idleCount, facts } = await unmovedOf(name);
    const location = { line: facts.spinsAt.line };
    expect(spinning).toMatchObject([{ osIds: [facts.thread], pattern: facts.pattern, location }]);
    expect(requests).toMatchObject([{ ...facts.requests[0], location }]);
    expect(waiting).toEqual([]);
    expect(idleCount).toBeGreaterThan(0);
  });

  it('is not asked of two processes, nor of one file', async () => {
    const [one, other] = ['service-regex', 'service-idle'].map((name) => freshFixture(name).path);
    expect(await diff(one, other)).toContain('The dumps are not of one process');
    expect(JSON.parse(await diff(one, one, '--json'))).toMatchObject({ isSameProcess: true, unmoved: null });
  });
});
