import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { hasDotnet } from '../support/dotnet.js';
import { scratchFolder } from '../support/dump-builder-bytes.js';
import { committedFixture, freshFixture } from '../support/fixtures.js';
import { runSos } from '../support/run-sos.js';

const { folder, write } = scratchFolder();

// An installation in which koffi is there but its binary is not, as on a host for which none is built.
beforeAll(() => {
  cpSync('dist', join(folder, 'dist'), { recursive: true });
  write('package.json', '{ "type": "module" }');
  mkdirSync(join(folder, 'node_modules'));
  for (const name of readdirSync('node_modules').filter((it) => !/^(koffi|@koromix|\.)/.test(it))) {
    symlinkSync(resolve('node_modules', name), join(folder, 'node_modules', name), 'junction');
  }
  cpSync(join('node_modules', 'koffi'), join(folder, 'node_modules', 'koffi'), { recursive: true });
});

const installed = (argv: string[]) =>
  spawnSync(process.execPath, [join(folder, 'dist', 'sos.cjs'), ...argv], { encoding: 'utf8' });

test('the builtin engine gives the same answers without koffi, also on the object graph', async () => {
  const { path, facts } = committedFixture('objects');
  const { address } = facts.objects.everything;
  const commands = ['dumpheap -live -stat', `gcroot ${address}`, `objsize ${address}`, 'dominators', 'clrstack'];
  const argv = [path, ...commands.map((command) => `!${command}`)];
  const expected = await runSos(argv);
  expect(expected.status).toBe(0);
  expect(installed(argv)).toMatchObject(expected);
});

test.skipIf(!hasDotnet)('the dac engine says that it needs koffi', () => {
  expect(installed([freshFixture('objects').path, '--engine', 'dac', 'eeversion'])).toMatchObject({
    status: 3,
    stderr: expect.stringContaining('needs the koffi package'),
  });
});
