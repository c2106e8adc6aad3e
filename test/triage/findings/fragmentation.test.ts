import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { triageFixture } from '../../support/triage.js';

const expectNear = (actual: number, expected: number) => expect(actual / expected).toBeCloseTo(1, 1);

describe.skipIf(!hasDotnet)('heap-fragmentation', () => {
  it('names the pins, and who holds each buffer or its handle', async () => {
    const { findings, facts, signature } = await triageFixture('fragments-pinned');
    expect(findings).toMatchObject([{ kind: 'heap-fragmentation', cause: 'pins' }]);
    expectNear(findings[0].causeSize, facts.smallFreeBytes);
    expect(findings[0].obstacles.slice(0, 2)).toMatchObject([
      {
        type: 'System.Byte[]',
        count: facts.connections,
        holder: 'Fragments.Connection.buffer',
        holdsHandles: false,
        owner: { description: 'static Fragments.Program.Connections' },
      },
      { type: 'System.Int32[]', count: facts.pins, holder: 'Fragments.Program.Pins', holdsHandles: true },
    ]);
    expect(signature).toBe('heap-fragmentation between pinned objects in Fragments.Connection.buffer');
  });

  it('names what survives in the large object heap', async () => {
    const { findings, facts } = await triageFixture('fragments-large');
    expect(findings[0]).toMatchObject({ kind: 'heap-fragmentation', cause: 'large-objects' });
    expectNear(findings[0].causeSize, facts.largeFreeBytes);
    expect(findings[0].obstacles[0]).toMatchObject({ type: 'System.Byte[]', holder: 'Fragments.Report.summary' });
    // Where a region had room left at its end, two summaries lie side by side.
    expect(findings[0].obstacles[0].count).toBeGreaterThan(facts.reports / 2);
    expect(findings[0].obstacles[0].count).toBeLessThanOrEqual(facts.reports);
  });

  it('passes over the holes that a burst leaves between pooled arrays', async () => {
    const { findings, facts } = await triageFixture('fragments-burst');
    expect(facts.smallFreeBytes + facts.largeFreeBytes).toBeGreaterThan(64 * 2 ** 20);
    expect(findings).toEqual([]);
  });
});
