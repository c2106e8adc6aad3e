import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { sosJson, sosText } from '../../support/run-sos.js';

/** The first cells of each row that starts with an address. */
const rowsOf = (text: string, cells: number) =>
  text
    .split('\n')
    .filter((line) => /^ *[\da-f]{12} /.test(line))
    .map((line) => line.trim().split(/ +/).slice(0, cells).join(' '))
    .sort();

describe.skipIf(!hasDotnet)('the requests of a service under load', () => {
  it.each([
    ['dumprequests', 4],
    ['dumphttp --completed', 5],
    ['dumphttp --pending', 4],
    ['dumphttp --statuscode 200 --uri prices/2', 5],
  ])('are those of dotnet-dump for %s', async (command, cells) => {
    const { path, ask } = freshFixture('service-load');
    const [answer] = ask([command]);
    expect(rowsOf(await sosText(path, command), cells)).toEqual(rowsOf(answer, cells));
  });
});

describe.skipIf(!hasDotnet).each(['', '@8.0'])('the requests of a hung service%s', (runtime) => {
  const ask = async (scenario: string, command: string) => {
    const { path, binaries, facts } = freshFixture(`service-${scenario}${runtime}`);
    return { facts, ...(await sosJson(path, command, '--binaries', binaries)) };
  };

  it.each(['dumprequests', 'dumphttp -pending'])('have their age and their chain in %s', async (command) => {
    const { facts, requests, chains } = await ask('slow-downstream', command);
    expect(requests).toHaveLength(facts.count);
    // The dump is taken five seconds after the last request, and the process notes the time each second.
    expect(Math.min(...requests.map(({ ageMs }: any) => ageMs))).toBeGreaterThan(3000);
    expect(chains).toMatchObject([{ count: facts.count, waitsFor: 'http-reply', host: facts.host }]);
    expect(chains[0].frames.find(({ isUserCode }: any) => isUserCode).line).toBe(facts.waitsAt.line);
  });

  it('have the threads that are blocked in them', async () => {
    const { facts, requests } = await ask('lock', 'dumprequests');
    const threads = requests.flatMap(({ thread }: any) => thread?.osId ?? []);
    expect(threads.sort()).toEqual([facts.owner, ...facts.threads].sort());
  });

  it('queue at their pool in dumphttp -pools', async () => {
    const { facts, pools } = await ask('http-pool', 'dumphttp -pools');
    const { host, limit, queued } = facts;
    expect(pools).toContainEqual(expect.objectContaining({ host, limit, connectionCount: limit, queuedCount: queued }));
  });

  it('are told apart in dumpasync by what they wait for', async () => {
    const { facts, stacks } = await ask('db-pool', 'dumpasync -type SalesReports');
    const waiting = (kind: string) =>
      stacks
        .filter(({ waitsFor }: any) => waitsFor.kind === kind && waitsFor.host === facts.host)
        .reduce((sum: number, { frames }: any) => sum + frames[0].count, 0);
    expect([waiting('database-connection'), waiting('database-reply')]).toEqual([facts.queued, facts.limit]);
  });
});
