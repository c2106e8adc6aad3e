import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { committedDac } from './support/dac.js';
import { committedFixture } from './support/fixtures.js';
import { scratchFolder } from './support/patched-dump.js';

const { gzipPath, answer } = committedFixture('objects');
const expected = `${answer('dumpheap -gen gen2 -short').trim()}\n`;
const run = (cwd: string, program: string, ...args: string[]) =>
  execFileSync(program, args, { cwd, encoding: 'utf8', stdio: 'pipe' });

/** The tracked files as they are now, in a repository of their own, so that building there disturbs no other test. */
function repositoryCopy(): string {
  const folder = scratchFolder();
  for (const file of run('.', 'git', 'ls-files').trim().split('\n')) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    cpSync(file, join(folder, file));
  }
  run(folder, 'git', 'init');
  run(folder, 'git', 'add', '.');
  run(folder, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.invalid', 'commit', '-m', 'copy');
  return folder;
}

function expectToWorkInstalledFrom(source: string) {
  const project = scratchFolder();
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  run(project, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source);
  const sos = (bin: string, ...options: string[]) =>
    run(project, join(project, 'node_modules/.bin', bin), gzipPath, ...options, '!dumpheap', '-gen', '2', '-short');
  expect(sos('sos')).toBe(expected);
  expect(sos('sos-analyzer', '--engine', committedDac ? 'dac' : 'builtin')).toBe(expected);

  const [, example] = /```ts\n([^]*?)```/.exec(readFileSync('docs/library.md', 'utf8'))!;
  writeFileSync(join(project, 'example.ts'), example.replace('app.dmp', gzipPath));
  run(
    project,
    process.execPath,
    resolve('node_modules/typescript/bin/tsc'),
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    'example.ts',
  );
  expect(run(project, process.execPath, 'example.js')).toContain('System.String');
}

// Installing needs a registry and takes a minute.
describe.skipIf(process.env.CI !== 'true')('the package, installed in another folder', { timeout: 600_000 }, () => {
  it('works from a git URL', () => expectToWorkInstalledFrom(`git+${pathToFileURL(repositoryCopy())}`));

  it('works from npm pack', () => {
    const copy = repositoryCopy();
    cpSync('node_modules', join(copy, 'node_modules'), { recursive: true, verbatimSymlinks: true });
    expectToWorkInstalledFrom(join(copy, run(copy, 'npm', 'pack').trim().split('\n').at(-1)!));
  });
});
