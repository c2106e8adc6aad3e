import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { describe, expect, it } from 'vitest';
import { CHECKS, judge } from '../sweep/checks.mjs';
import { hasDotnet } from './support/dotnet.js';
import { committedFixture } from './support/fixtures.js';
import { patchedDump } from './support/patched-dump.js';
import { runSos } from './support/run-sos.js';

const SWEEP_TIMEOUT_MS = 600_000;

describe('the sweep', () => {
  it('fails a dump whose heap is damaged', async () => {
    const { path, facts } = committedFixture('objects');
    const damaged = await patchedDump(path, [[Number(facts.groups.gen2.addresses[0]), 0]]);
    const { faults } = judge(await runSos([damaged, '--json', ...CHECKS.map(({ command }) => `!${command}`)]));
    expect(faults).toContainEqual(expect.stringContaining('InvalidMethodTable'));
  });

  it('fails a dump in which triage finds something', async () => {
    const { path } = committedFixture('stacks');
    const { faults } = judge(await runSos([path, '--json', ...CHECKS.map(({ command }) => `!${command}`)]));
    expect(faults).toContainEqual(expect.stringContaining('triage found deadlock'));
  });

  it.skipIf(!hasDotnet)(
    'passes a few dumps of a site under load and of F# Interactive',
    { timeout: SWEEP_TIMEOUT_MS },
    () => {
      const script = fileURLToPath(new URL('../sweep/run.mjs', import.meta.url));
      const args = ['--dumps', '2', '--programs', 'site,fsi', '--runtimes', '10.0'];
      const { status, stdout, stderr } = spawnSync(process.execPath, [script, ...args], { encoding: 'utf8' });
      expect(status, stdout + stderr).toBe(0);
      expect(stdout).toMatch(/: [1-4] passed .* 0 failed\.\n$/);
    },
  );
});
