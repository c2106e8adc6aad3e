import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  chownSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { VERSION } from '../../../src/common/version.js';
import { committedFixture } from '../../support/fixtures.js';
import { scratchFolder } from '../../support/patched-dump.js';

const NOBODY = 65534;
const isRoot = process.geteuid?.() === 0;
const PLANTED = VERSION.replace(/\d/g, '7');

/** A copy of the build without its compiled code, as npm installs it, and a home folder. */
function install({ isReadOnly = false } = {}) {
  const root = scratchFolder();
  const [dist, home] = [join(root, 'dist'), join(root, 'home')];
  mkdirSync(home);
  for (const file of ['sos.cjs', 'cli.bundle']) cpSync(join('dist', file), join(dist, file));
  // Nothing is read-only to root, so another user runs sos then.
  const uid = isReadOnly && isRoot ? NOBODY : undefined;
  chmodSync(root, 0o755);
  if (uid) chownSync(home, uid, uid);
  if (isReadOnly) chmodSync(dist, 0o555);
  onTestFinished(() => chmodSync(dist, 0o755));

  const folder = isReadOnly ? join(home, '.cache/sos-analyzer/compiled') : dist;
  const caches = () =>
    (existsSync(folder) ? readdirSync(folder) : [])
      .filter((name) => name.endsWith('.cache'))
      .map((name) => join(folder, name));
  function sos(words = ['--version'], env: object = { HOME: home }) {
    const { status, stdout, stderr } = spawnSync(process.execPath, [join(dist, 'sos.cjs'), ...words], {
      uid,
      env: { ...env },
      encoding: 'utf8',
    });
    expect([status, stderr]).toEqual([0, '']);
    return stdout.trim();
  }

  /** Replaces the saved code by code that prints another version, which shows whether it is run. */
  function plant(editHeader = (header: string) => header) {
    sos();
    const [file] = caches();
    const source = readFileSync(join(dist, 'cli.bundle'), 'utf8').replaceAll(`"${VERSION}"`, `"${PLANTED}"`);
    const compile = `const script = new (require('node:vm').Script)(require('node:fs').readFileSync(0, 'utf8'));
      script.runInThisContext()(require, undefined, 'file:///').run(['--version']).then(() => require('node:fs').writeFileSync(process.argv[1], script.createCachedData()));`;
    const code = join(root, 'planted');
    spawnSync(process.execPath, ['-e', compile, code], { input: source, env: {} });
    const [header] = readFileSync(file, 'latin1').split('\n', 1);
    writeFileSync(file, Buffer.concat([Buffer.from(`${editHeader(header)}\n`, 'latin1'), readFileSync(code)]));
    return file;
  }
  return { dist, folder, caches, sos, plant };
}

describe.skipIf(process.platform === 'win32')('the compiled code', () => {
  it('is saved beside the bundle by the first runs, and left alone once it holds a typical run', () => {
    const { caches, sos } = install();
    const dumpheap = [committedFixture('objects').path, 'dumpheap', '-stat'];
    sos();
    const slight = statSync(caches()[0]);
    const text = sos(dumpheap);
    const typical = statSync(caches()[0]);
    expect(typical.size).toBeGreaterThan(slight.size);
    expect(sos(dumpheap)).toBe(text);
    sos([dumpheap[0], 'clrstack']);
    expect(caches().map((file) => statSync(file).ino)).toEqual([typical.ino]);
  });

  it.each([false, true])('is run by the next start; the package is read-only: %s', (isReadOnly) => {
    const { sos, plant } = install({ isReadOnly });
    plant();
    expect(sos()).toBe(PLANTED);
  });

  it('is not run by another build of Node', () => {
    const { sos, plant } = install();
    plant((header) => header.replace(process.version, 'v20.0.1'));
    expect(sos()).toBe(VERSION);
  });

  it('is not run with another bundle of the same length and date', () => {
    const { dist, sos, plant } = install();
    plant();
    const bundle = join(dist, 'cli.bundle');
    const { atime, mtime } = statSync(bundle);
    writeFileSync(bundle, readFileSync(bundle).fill('0', 3, 67));
    utimesSync(bundle, atime, mtime);
    expect(sos()).toBe(VERSION);
  });

  it.each<[string, (file: string, folder: string) => void]>([
    ['a file that others can write', (file) => chmodSync(file, 0o666)],
    ['a folder that others can write', (_, folder) => chmodSync(folder, 0o777)],
    ...(isRoot ? [["another user's file", (file: string) => chownSync(file, NOBODY - 1, NOBODY)] as any] : []),
  ])('is not run from %s', (_, expose) => {
    const { folder, sos, plant } = install({ isReadOnly: true });
    expose(plant(), folder);
    expect(sos()).toBe(VERSION);
  });

  it('is done without where nothing can be written', () => {
    const { dist, sos } = install({ isReadOnly: true });
    expect([sos(undefined, {}), sos(undefined, { HOME: dist })]).toEqual([VERSION, VERSION]);
    expect(readdirSync(dist)).toEqual(['cli.bundle', 'sos.cjs']);
  });
});
