// The same programs must have the same findings on Windows as on Linux, where other tests hold them against the facts.
import { describe, expect, it } from 'vitest';
import { isExhaustive } from '../../support/needs.js';
import { triageFixture } from '../../support/triage.js';
import { hasWine } from '../../support/wine.js';

describe.skipIf(!hasWine || !isExhaustive)('triage on Windows (needs SOS_TEST_EXHAUSTIVE=1)', () => {
  it.each(['hangs', 'hangs-calm'])('finds in %s what it finds on Linux', async (name) => {
    const summaryOf = async (fixture: string) =>
      (await triageFixture(fixture)).findings.map(({ kind, threads }) => [kind, threads.length]).sort();
    expect(await summaryOf(`${name}+windows+full`)).toEqual(await summaryOf(name));
  });
});
