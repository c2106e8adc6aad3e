import { readdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { liveCommand, marked } from '../../support/debugging.js';
import { hasDotnet } from '../../support/dotnet.js';
import { privateProcesses } from '../../support/private-processes.js';
import { runSos } from '../../support/run-sos.js';

const program = 'evaluating';

describe.skipIf(!hasDotnet)('sos run --dump-on', () => {
  it('dumps a process below the program at its first throw of a subclass, and lets it go on', async () => {
    const { start, folder } = privateProcesses();
    const script = '"$@" Values && DOTNET_DbgEnableMiniDump=0 COMPlus_DbgEnableMiniDump=0 "$@" Throws; exit 9';
    const options = ['--dump-on', 'ArgumentException', '--dump-dir', folder];
    const command = ['sh', '-c', script, 'sh', ...liveCommand({ program })];
    const sos = start([process.execPath, resolve('dist/sos.cjs'), 'run', ...options, '--', ...command]);
    expect(await sos.status, sos.stderr).toBe(9);
    expect(sos.stdout).toMatch(/count 4[^]*caught System.ArgumentException plain\nthread runs/);

    const [, path] =
      /threw; its dump is (.*)\nFirst-chance exception System.ArgumentNullException/.exec(sos.stderr) ?? [];
    expect(path, sos.stderr).toBeDefined();
    expect(readdirSync(dirname(path))).toHaveLength(1);
    const { stdout, stderr } = await runSos([path, '-c', 'where', '-c', 'printexception']);
    expect(stdout, stderr).toContain(`Program.cs @ ${marked('null', program).line}]`);
    expect(stdout).toMatch(/Exception type: +System.ArgumentNullException/);
  });
});
