import { describe, expect, it, onTestFinished } from 'vitest';
import { openDump, SosError } from '../../src/index.js';
import { parseAddresses } from '../support/dotnet-dump-tables.js';
import { committedFixture } from '../support/fixtures.js';

const { path, facts, answer } = committedFixture('objects');

describe('openDump', () => {
  it('gives threads, objects and totals', async () => {
    const dump = await openDump(path);
    onTestFinished(() => dump.close());
    const runtime = await dump.runtime();
    expect(dump.threads.map(({ osId }) => osId)).toContain(facts.threads[0].osId);
    expect(runtime).toMatchObject({ engine: 'builtin', version: facts.runtime.version });
    expect(Array.from(runtime.objects({ generation: 'gen2' }), ({ address }) => address)).toEqual(
      parseAddresses(answer('dumpheap -gen gen2 -short')),
    );
    const { type, count, methodTable } = facts.groups.workers;
    expect(runtime.statistics({ type })).toContainEqual(
      expect.objectContaining({ type, count, methodTable: Number(methodTable) }),
    );
    expect(dump.isPartial).toBe(false);
  });

  it('rejects what is no dump with status 3', async () => {
    const error = await openDump('package.json').catch((thrown) => thrown);
    expect(error).toBeInstanceOf(SosError);
    expect(error.status).toBe(3);
  });
});
