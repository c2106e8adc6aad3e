import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { committedDac } from './support/dac.js';
import { committedFixture } from './support/fixtures.js';
import { hasPseudoTerminal, Key, sosOnTerminal } from './support/pseudo-terminal.js';

const objects = committedFixture('objects');
const stacks = committedFixture('stacks');
const run = (cwd: string, program: string, ...args: string[]) =>
  execFileSync(program, args, { cwd, encoding: 'utf8', stdio: 'pipe' });
const npm = (cwd: string, ...args: string[]) => run(cwd, 'npm', ...args, '--no-audit', '--no-fund', '--prefer-offline');

/** The tools of tests and lint are most of an install's time, and a build that works without them works with them. */
const isForBuild = ([name]: [string, unknown]) => /^(esbuild|typescript|d3-hierarchy|@types\/.*)$/.test(name);

/** The tracked files as they are now, less the tests and their dumps, in a repository of their own. */
function copyRepository(folder: string): void {
  const files = run('.', 'git', 'ls-files', '--', ':!test', ':!dumps').trim().split('\n');
  for (const file of [...files, 'dumps/objects.core.gz']) cpSync(file, join(folder, file));
  const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
  manifest.devDependencies = Object.fromEntries(Object.entries(manifest.devDependencies).filter(isForBuild));
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  run(folder, 'git', 'init');
  run(folder, 'git', 'add', '.');
  run(folder, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.invalid', 'commit', '-m', 'copy');
}

// Installing needs a registry.
describe.skipIf(process.env.CI !== 'true')('the package, packed from a git URL and installed', () => {
  let project: string;
  const installed = (...path: string[]) => join(project, 'node_modules', ...path);
  const sos = (...args: string[]) => run(project, installed('.bin/sos'), ...args);

  // To install a git URL, npm clones, builds and packs it as here, and then unpacks it. So one pass takes both ways.
  beforeAll(() => {
    project = mkdtempSync(join(tmpdir(), 'sos-test-'));
    const repository = join(project, 'repository');
    copyRepository(repository);
    writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
    const packed = npm(project, 'pack', `git+${pathToFileURL(repository)}`);
    rmSync(repository, { recursive: true });
    npm(project, 'install', `./${packed.trim().split('\n').at(-1)}`);
  });
  afterAll(() => rmSync(project, { recursive: true, force: true }));

  it('runs under both names, on both engines', () => {
    const expected = `${objects.answer('dumpheap -gen gen2 -short').trim()}\n`;
    const args = [objects.path, '!dumpheap', '-gen', '2', '-short'];
    expect(sos(...args)).toBe(expected);
    const engine = committedDac ? 'dac' : 'builtin';
    expect(run(project, installed('.bin/sos-analyzer'), ...args, '--engine', engine)).toBe(expected);
  });

  it('has the library with its types', () => {
    const [, example] = /```ts\n([^]*?)```/.exec(readFileSync('docs/library.md', 'utf8'))!;
    writeFileSync(join(project, 'example.ts'), example.replace('app.dmp', objects.gzipPath));
    const flags = '--strict --module nodenext --target es2022 --skipDefaultLibCheck'.split(' ');
    run(project, process.execPath, resolve('node_modules/typescript/bin/tsc'), ...flags, 'example.ts');
    expect(run(project, process.execPath, 'example.js')).toContain('System.String');
  });

  it("has triage's workers, the script and style of its HTML, and its schema", () => {
    const html = sos('triage', stacks.path, objects.path, '--binaries', stacks.binaries!, '--format', 'html');
    expect(html).toContain('Stacks.Locks.TakeBoth');
    expect(html.match(/Includes d3-hierarchy/g)).toHaveLength(1);
    expect(html).toContain(readFileSync('dist/report-page.css', 'utf8').trim());
    const schema = 'schema/triage.schema.json';
    expect(readFileSync(installed('sos-analyzer', schema), 'utf8')).toBe(readFileSync(schema, 'utf8'));
  });

  it('has the disassembler', () => {
    expect(sos(stacks.path, '--binaries', stacks.binaries!, 'clru', 'Stacks.Locks.TakeBoth')).toMatch(/ push +rbp/);
  });

  it.skipIf(!hasPseudoTerminal)("has the prompt's worker", async () => {
    const terminal = sosOnTerminal([objects.path], { XDG_STATE_HOME: project }, '', installed('.bin/sos'));
    try {
      await terminal.until(/sos> $/);
      expect(await terminal.ask('dumpheap -stat')).toContain('System.String');
      terminal.press(Key.ctrlD);
      expect(await terminal.ended).toBe(0);
    } finally {
      terminal.kill();
    }
  });
});
