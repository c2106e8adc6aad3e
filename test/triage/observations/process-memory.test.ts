import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { runSos } from '../../support/run-sos.js';
import { triageFixture } from '../../support/triage.js';

const expectNear = (actual: number, expected: number) => expect(actual / expected).toBeCloseTo(1, 1);

describe.skipIf(!hasDotnet)('the split of the whole process', () => {
  it('is an observation of triage', async () => {
    const { observations, facts } = await triageFixture('fragments-large');
    const { kinds, ownBytes } = observations.find(({ kind }) => kind === 'process-memory');
    expect(kinds[0].kind).toBe('gc-free');
    expectNear(kinds[0].nonZeroBytes, facts.largeFreeBytes);
    expectNear(ownBytes, facts.residentBytes);
  });

  it.each(['text', 'markdown', 'html'])('is in the report as %s', async (format) => {
    const { stdout } = await runSos(['triage', freshFixture('fragments-large').path, '--format', format]);
    expect(stdout).toMatch(/100 MB \(9\d%\): free space between objects/);
    expect(stdout.includes('types and stubs (loader-heaps)')).toBe(format !== 'text');
  });

  it('has its growth in sos diff', async () => {
    const [before, after] = [freshFixture('leaks-before'), freshFixture('fragments-large')];
    const { memory } = JSON.parse((await runSos(['diff', before.path, after.path, '--json'])).stdout);
    expect(memory.kinds[0].kind).toBe('gc-free');
    expectNear(memory.kinds[0].bytesGrowth, after.facts.largeFreeBytes);
  });
});
