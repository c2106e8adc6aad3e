// What sos does with dumps when it runs on Windows. The same command on Linux gives the expected answer.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { buildSync } from 'esbuild';
import { expect, it } from 'vitest';
import { buildCore } from '../support/dump-builder.js';
import { committedFixture, freshFixture } from '../support/fixtures.js';
import { hasProgram } from '../support/needs.js';
import { hasPseudoTerminal, Key, sosOnTerminal } from '../support/pseudo-terminal.js';
import { sosText } from '../support/run-sos.js';
import type { WindowsHost } from './host.js';

const objects = committedFixture('objects');
const stacks = committedFixture('stacks');
const TEXT = 'größer-Ελλάδα';

export function declareDumpTests(windows: () => WindowsHost): void {
  it('does the main job on a packed dump whose name has a space and Japanese', async () => {
    const dump = windows().share(objects.gzipPath, 'my ダンプ.core.gz');
    const stdout = `${objects.answer('dumpheap -gen gen2 -short').trim()}\n`;
    expect(await windows().sos([dump, '!dumpheap', '-gen', '2', '-short'])).toEqual({ status: 0, stdout, stderr: '' });
  });

  it('triages the dumps that a wildcard names, each in a worker', async () => {
    windows().share(stacks.path, 'first.hang');
    windows().share(objects.path, 'second.hang');
    const { status, stdout } = await windows().sos([
      'triage',
      'C:\\*.hang',
      '--binaries',
      windows().share(stacks.binaries!),
    ]);
    expect(status).toBe(0);
    expect(stdout).toMatch(/Stacks\.Locks\.TakeBoth.*Locks\.cs/);
    expect(stdout).toContain('C:\\second.hang');
  });

  it('answers the graph commands on a heap that is large enough to be mapped', async () => {
    const { path } = freshFixture('leaks-held');
    const commands = 'dominators; gcroot -type Leaks.Subscriber';
    const stdout = await sosText(path, commands);
    expect(await windows().sos([windows().share(path), commands])).toEqual({ status: 0, stdout, stderr: '' });
  });

  it('maps a file into memory', async () => {
    const contents = `import { openSync } from 'node:fs';
      import { mapFile } from './src/common/native-memory.ts';
      console.log(Buffer.from(mapFile(openSync(process.argv[2]))(70001, 64)).toString('hex'));`;
    const outfile = join(windows().project, 'map.mjs');
    buildSync({ stdin: { contents, resolveDir: '.' }, bundle: true, platform: 'node', format: 'esm', outfile });
    const { node, prefix } = windows();
    const { stdout } = await windows().run([node, prefix.windowsPath(outfile), windows().share(stacks.gzipPath)]);
    expect(stdout.trim()).toBe(readFileSync(stacks.gzipPath).toString('hex', 70001, 70065));
  });

  it.each([
    ['xz', '-c'],
    ['zstd', '-c'],
    ['lz4', '-c'],
    ['zip', '-', '-'],
  ])('opens a dump that %s packed', async (tool, ...flags) => {
    hasProgram(tool);
    const core = buildCore({ segments: [{ start: 0x1000, bytes: Buffer.from('unpacked\0') }] });
    writeFileSync(windows().local('packed'), execFileSync(tool, flags, { input: core, stdio: 'pipe' }));
    expect((await windows().sos(['packed', 'da', '1000'])).stdout).toContain('"unpacked"');
  });

  it('names TEMP when it cannot unpack', async () => {
    const setTemp = `set TEMP=C:\\missing\r\n${windows().node} ${windows().script} ${windows().share(objects.gzipPath)} modules\r\n`;
    writeFileSync(windows().local('no-room.cmd'), setTemp);
    const { stderr } = await windows().run(['cmd', '/c', 'no-room.cmd']);
    expect(stderr).toMatch(/into C:\\missing: .*Set TEMP to a folder/);
  });

  it('reads a script as Windows PowerShell writes it, in UTF-16 with CRLF', async () => {
    const stdin = Buffer.from('\ufeffthread billing\r\nclrstack\r\n', 'utf16le');
    expect((await windows().sos([windows().share(stacks.path)], { stdin })).stdout).toContain('Stacks.Locks.TakeBoth');
  });

  /** Runs sos on Wine's console, with a dump that has `TEXT` at the address 1000. */
  function onConsole(...args: string[]) {
    const core = buildCore({ segments: [{ start: 0x1000, bytes: Buffer.from(`${TEXT}\0`, 'utf16le') }] });
    writeFileSync(windows().local('text.core'), core);
    const { program, env } = windows().prefix.launcher();
    return sosOnTerminal(['C:\\text.core', ...args], env, '', [program, windows().node, windows().script]);
  }

  it.skipIf(!hasPseudoTerminal)('shows text outside ASCII on the console, up to the last write', async () => {
    const terminal = onConsole('du 1000; dumpheap; du 1002');
    await terminal.ended;
    expect(stripVTControlCharacters(terminal.raw())).toMatch(new RegExp(`"${TEXT}"[^]*error[^]*"${TEXT.slice(1)}"`));
  });

  it.skipIf(!hasPseudoTerminal)('edits and recalls lines at the prompt', async () => {
    const terminal = onConsole();
    try {
      await terminal.until(/sos>/);
      terminal.press(`wrong${Key.ctrlU}du 1000${Key.enter}`);
      await terminal.until(new RegExp(`${TEXT}[^]*sos>`));
      terminal.press(Key.up + Key.enter);
      await terminal.until(new RegExp(`${TEXT}[^]*sos>`));
      terminal.press(Key.ctrlD);
      expect(await terminal.ended).toBe(0);
      expect(stripVTControlCharacters(terminal.raw())).not.toContain('error');
      expect(readFileSync(windows().local('users/user/AppData/Local/sos-analyzer/history'), 'utf8')).toBe('du 1000\n');
    } finally {
      terminal.kill();
    }
  });

  it.each([[['--pid', '32', 'clrstack']], [['debug', 'Shop.dll']]])(
    'says in one line that %j needs Linux',
    async (args) => {
      expect(await windows().sos(args)).toEqual({
        status: 3,
        stdout: '',
        stderr: expect.stringMatching(/^.*Linux x64.*\n$/),
      });
    },
  );
}
