// `run`, `collect` and `ps` on Windows. They see only the processes of the test's own Wine prefix.
import { mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { isExhaustive } from '../support/needs.js';
import { sosText } from '../support/run-sos.js';
import type { WindowsHost } from './host.js';

const AWKWARD = 'C:\\Jane Doe\\ダンプ 100%';
/** Under Wine, createdump.exe hangs on a heap dump or leaves the runtime's data out of it. */
const FULL = ['--type', 'full'];

export function declareProcessTests(windows: () => WindowsHost): void {
  const runningIds = async () =>
    JSON.parse((await windows().sos(['ps', '--json'])).stdout).processes.map(({ pid }) => pid);

  /** Without koffi no short name can be had, as on a volume that keeps none. */
  function hideKoffi(): void {
    const { koffiLink } = windows();
    renameSync(koffiLink, `${koffiLink}-hidden`);
    onTestFinished(() => renameSync(`${koffiLink}-hidden`, koffiLink));
  }

  async function expectCrashDump(parent: string): Promise<void> {
    const { stdout, stderr } = await windows().sos(['run', ...FULL, '--dump-dir', parent, windows().shop, 'crash']);
    const [, path] = /crashed; its dump is (.*)/.exec(stderr) ?? [];
    expect(path, stderr).toContain(`${parent}\\sos-run-`);
    expect(stdout).toContain('Unhandled Shop.CheckoutException');
  }

  describe('run', () => {
    it('triages a crash whose dump has a space and Japanese in its path', () => expectCrashDump(`${AWKWARD}\\crash`));

    it.skipIf(!isExhaustive)('does so where the folder has no short name', () => {
      hideKoffi();
      return expectCrashDump(`${AWKWARD}\\moved`);
    });

    it('finds a .cmd file by its name, and passes it every argument as it is', async () => {
      writeFileSync(
        windows().local('echo.cjs'),
        'console.log(JSON.stringify(process.argv.slice(2))); process.exitCode = 7;',
      );
      writeFileSync(windows().local('my tool.cmd'), `@${windows().node} C:\\echo.cjs %*\r\n`);
      const args = ['a b', '', 'x&echo no', 'q"&echo no', '<|>', '^!OS!', 'a,b=c', '日本', 'c d\\', '--', '--timeout'];
      const { status, stdout } = await windows().sos(['run', 'my tool', ...args]);
      expect({ status, args: JSON.parse(stdout) }).toEqual({ status: 7, args });
    });

    it('dumps and ends a hung process whose parent has ended', async () => {
      // The orphan's parent is gone at once, and the batch file waits on a process that is not .NET.
      const lines = [`cmd /c start /b ${windows().shop}`, `${windows().node} -e "setTimeout(Date, 1e6)"`];
      writeFileSync(windows().local('hang.cmd'), `@echo off\r\n${lines.join('\r\n')}\r\n`);
      const { status, stdout, stderr } = await windows().sos([
        'run',
        ...FULL,
        '--timeout',
        '12',
        '--dump-dir',
        AWKWARD,
        'hang.cmd',
      ]);
      const [, pid] = /READY (\d+)/.exec(stdout) ?? [];
      expect(stderr).toContain(`process ${pid} hung; its dump is ${AWKWARD}`);
      expect(stdout).toMatch(/Deadlock/);
      expect(status).toBe(124);
      expect(await runningIds()).toEqual([]);
    });
  });

  describe('ps and collect', () => {
    let pid: number;
    const shop = async () => (pid ??= await windows().startShop());

    async function expectToCollect(folder: string): Promise<void> {
      mkdirSync(windows().local(folder), { recursive: true });
      const path = `${folder}\\my ダンプ.dmp`;
      expect(await windows().sos(['collect', String(await shop()), ...FULL, '-o', path])).toMatchObject({
        status: 0,
        stderr: '',
      });
      expect(readdirSync(windows().local(folder))).toEqual(['my ダンプ.dmp']);
      expect(await sosText(windows().local(path), 'dumpheap -type Shop.Customer -stat')).toMatch(
        / 100 .* Shop\.Customer\n/,
      );
    }

    it('lists the one .NET process', async () => {
      const expected = { pid: await shop(), assembly: 'Shop', arch: 'x64' };
      expect(JSON.parse((await windows().sos(['ps', '--json'])).stdout).processes).toMatchObject([expected]);
    });

    it('writes a dump whose path has a space and Japanese', () => expectToCollect(`${AWKWARD}\\short`));

    it('does so where the folder has no short name', () => {
      hideKoffi();
      return expectToCollect(`${AWKWARD}\\long`);
    });

    it('says why a process has no pipe', async () => {
      const silent = await windows().startShop({ DOTNET_EnableDiagnostics: '0' });
      const { stderr } = await windows().sos(['collect', String(silent), '-o', 'none.dmp']);
      expect(stderr).toContain(`process ${silent} runs .NET, but has no diagnostics pipe`);
    });
  });
}
