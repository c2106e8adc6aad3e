import { copyFileSync } from 'node:fs';
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { findExport } from '../../../src/images/module-image.js';
import { asciiOnly, parseStatRows } from '../../support/dotnet-dump-tables.js';
import { committedFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';
import { patchedDump, scratchFolder } from '../../support/patched-dump.js';
import { runSos } from '../../support/run-sos.js';

const { path, answer } = committedFixture('objects');

describe('the builtin engine', () => {
  it('reads a default heap dump with no file but the dump in reach', () => {
    const folder = scratchFolder();
    const copy = join(folder, 'app.core');
    copyFileSync(path, copy);
    // Node's permission model denies every other file, and child processes.
    const permission = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const flags = [permission, '--no-warnings', `--allow-fs-read=${folder}/`, `--allow-fs-read=${process.cwd()}/`];
    const run = spawnSync(process.execPath, [...flags, 'dist/sos.cjs', copy, 'dumpheap', '-stat'], {
      env: {},
      encoding: 'utf8',
    });
    expect([run.status, run.stderr]).toEqual([0, '']);
    expect(parseStatRows(asciiOnly(run.stdout))).toEqual(parseStatRows(answer('dumpheap -stat')));
  });

  it('refuses a runtime whose globals lie elsewhere than it expects', async () => {
    const { session, clr } = await openProcess(path, 'builtin');
    const table = findExport(clr.memory, clr.target.runtimeModule, 'g_dacTable')!;
    const shifted = await patchedDump(path, [[table + 8, clr.memory.bytes(table, 1000)]]);
    await session.close();
    const { status, stdout, stderr } = await runSos([shifted, '--engine', 'builtin', 'dumpheap -stat']);
    expect([status, stdout]).toEqual([3, '']);
    expect(stderr).toContain('is another version');
  });
});
