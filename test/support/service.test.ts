import { describe, expect, it } from 'vitest';
import { hasDotnet } from './dotnet.js';
import { parseStatRows } from './dotnet-dump-tables.js';
import { freshFixture } from './fixtures.js';

describe.skipIf(!hasDotnet)('the service fixture', () => {
  it.each([
    ['service-http-pool', 10],
    ['service-http-pool@8.0', 8],
  ])('%s has the requests in flight that it reports, says dotnet-dump', (name, major) => {
    const { facts, answer } = freshFixture(name);
    const waiting = parseStatRows(answer('dumpheap -stat -type <CountAsync>d__'));

    expect(parseInt(facts.runtime.version)).toBe(major);
    expect(facts.requests).toEqual([{ method: 'GET', route: 'api/stock/{id}', count: facts.limit + facts.queued }]);
    expect(waiting.map((row) => row.count)).toEqual([facts.limit + facts.queued]);
    expect(facts.waitsAt).toMatchObject({ file: 'Clients.cs', method: 'CountAsync', line: expect.any(Number) });
  });
});
