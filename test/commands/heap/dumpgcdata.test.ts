import { describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

describe.skipIf(!hasDotnet)('dumpgcdata', () => {
  it.each(['objects-server', 'values@8.0', 'hangs@11.0'])(
    'has the counters that dotnet-dump and the DAC have, in %s',
    async (name) => {
      const { path, answer } = freshFixture(name);
      const expected = answer('dumpgcdata').replaceAll(' user specfied', 'user specified').trim();
      expect((await sosText(path, 'dumpgcdata')).trim()).toBe(expected);
      expect(await sosJson(path, 'dumpgcdata')).toEqual(await sosJson(path, 'dumpgcdata', '--engine', 'dac'));
    },
  );

  it('says that the standalone GC has no counters', async () => {
    const run = await runSos([freshFixture('objects-segments').path, 'dumpgcdata']);
    expect(run).toMatchObject({ status: 4, stdout: '', stderr: expect.stringContaining('without the counters') });
  });
});
