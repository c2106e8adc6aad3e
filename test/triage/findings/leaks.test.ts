import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { sosJson } from '../../support/run-sos.js';
import { triageDump } from '../../support/triage.js';

async function leaksIn(path: string) {
  const { findings } = await triageDump(path);
  return findings.filter(({ kind }) => kind === 'leak-suspect');
}

async function leaksOf(name: string) {
  const { path, facts } = freshFixture(name);
  const findings = await leaksIn(path);
  const byMember = Object.fromEntries(findings.map((finding) => [finding.accumulation.member, finding]));
  return { findings, byMember, facts };
}

it('suspects nothing in a small heap', async () => {
  expect(await leaksIn(committedFixture('roots').path)).toEqual([]);
});

describe.skipIf(!hasDotnet)('leak-suspect', () => {
  it('names the event, the cache and the collection that hold the heap, each with its path', async () => {
    const { findings, byMember, facts } = await leaksOf('leaks-held');
    const expected = [
      ['Leaks.Ticker.Tick', 'event', 'Leaks.Subscriber', 'Clock', 'Leaks.Ticker'],
      ['Leaks.Store.Pages', 'cache', 'Leaks.Page', 'Shop', 'Leaks.Store'],
      ['Leaks.Store.Orders', 'collection', 'Leaks.Order', 'Shop', 'Leaks.Store'],
    ];
    expect(findings).toHaveLength(expected.length);
    for (const [member, kind, item, root, owner] of expected) {
      const finding = byMember[member];
      expect(finding).toMatchObject({
        severity: 'warning',
        isShared: false,
        accumulation: { kind, count: facts.many },
        root: { kind: 'static', description: `static Leaks.Program.${root}` },
        path: [{ type: owner }, { via: member.split('.').at(-1), address: finding.accumulation.address }],
      });
      expect(finding.title).toContain(member);
      expect(finding.types).toContainEqual(expect.objectContaining({ type: item, count: facts.many }));
      expect(finding.retainedSize / (facts.many * facts.payloadBytes)).toBeCloseTo(1, 1);
    }
    expect(JSON.stringify(findings)).not.toContain('secret-key');
  });

  it('finds a chain, a queue of segments, one large buffer, and items that two collections share', async () => {
    const { findings, byMember, facts } = await leaksOf('leaks-awkward');
    expect(findings).toHaveLength(4);
    expect(byMember['Leaks.Program.latest'].accumulation).toMatchObject({ kind: 'chain', count: facts.many });
    expect(byMember['Leaks.Program.Backlog'].accumulation).toMatchObject({ kind: 'collection', count: facts.many });
    expect(byMember['Leaks.Program.buffer'].accumulation).toMatchObject({ kind: 'object', type: 'System.Byte[]' });
    expect(byMember['Leaks.Program.arrivals']).toMatchObject({ isShared: true, accumulation: { count: facts.many } });
  });

  it('suspects neither as much garbage, nor more that is spread out', async () => {
    const { path, facts } = freshFixture('leaks-innocent');
    const { statistics } = await sosJson(path, 'dumpheap -stat -dead -type Leaks.Job');
    expect(statistics).toContainEqual(expect.objectContaining({ type: 'Leaks.Job', count: facts.many }));
    expect((await leaksOf('leaks-innocent')).findings).toEqual([]);
  });

  it("does not suspect a large buffer that only a library's running method holds", async () => {
    const { path, facts } = freshFixture('leaks-innocent');
    const { observations, findings } = await triageDump(path);
    const { holders, liveSize } = observations.find(({ kind }) => kind === 'memory');
    const buffer = holders.find(({ name }) => name === 'System.Byte[]');
    // The buffer is large enough for a finding.
    expect(buffer.retainedSize).toBeGreaterThanOrEqual(Math.max(facts.copyBufferBytes, liveSize / 5));
    expect(findings).toEqual([]);
  });

  it('suspects nothing in a healthy web site', async () => {
    expect((await leaksOf('outside')).findings).toEqual([]);
  });
});
