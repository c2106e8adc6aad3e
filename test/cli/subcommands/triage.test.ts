import { execFileSync, spawnSync } from 'node:child_process';
import { linkSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { commandLine, invocationOf } from '../../../src/triage/report/command-lines.js';
import { scratchFolder } from '../../support/dump-builder-bytes.js';
import { buildCore } from '../../support/dump-builder.js';
import { committedFixture } from '../../support/fixtures.js';
import { runSos } from '../../support/run-sos.js';

const [SIGABRT, SIGSEGV] = [6, 11];
const crashed = (signal: number) => buildCore({ threads: [{ id: 7, signal, info: { code: 1, address: 16n } }] });
const { folder, write } = scratchFolder();
const crash = write('crash.core', crashed(SIGSEGV));
const isPosix = process.platform !== 'win32';

describe('sos triage on a folder', () => {
  it.skipIf(!isPosix)('finds the dumps by content or name, groups them, and passes over all else', async () => {
    const root = join(folder, 'results');
    write('results/a/abort.bin', crashed(SIGABRT));
    write('results/b/deep/core.12', crashed(SIGSEGV));
    write('results/b/packed.gz', gzipSync(crashed(SIGSEGV)));
    write('results/c.dmp', '');
    write('results/test.log', 'passed');
    write('results/Shop.Core.dll', 'MZ');
    write('results/Shop.Core', 'a launcher');
    write('results/coverage.gz', gzipSync('no dump'));
    execFileSync('mkfifo', [join(root, 'pipe.dmp')]);
    symlinkSync(root, join(root, 'loop'));

    const { status, stdout, stderr } = await runSos(['triage', root, join(root, 'b/deep/core.12'), '--json']);
    const { dumps, groups } = JSON.parse(stdout);
    const short = (path: string) => relative(root, path);
    expect(dumps.map(({ path, findings }) => [short(path), findings?.[0].name])).toEqual([
      ['a/abort.bin', 'SIGABRT'],
      ['b/deep/core.12', 'SIGSEGV'],
      ['b/packed.gz', 'SIGSEGV'],
      ['c.dmp', undefined],
    ]);
    expect(dumps[3].error).toMatch(/c.dmp is empty/);
    expect(groups.map(({ count, paths }) => [count, ...paths.map(short)])).toEqual([
      [2, 'b/deep/core.12', 'b/packed.gz'],
      [1, 'a/abort.bin'],
    ]);
    expect(stderr).toMatch(/error: .*c.dmp is empty/);
    expect(status).toBe(4);
  });

  it.skipIf(!isPosix)('names each file or link that may hold a core and was not read', async () => {
    const root = join(folder, 'coredump');
    const systemds = (program: string) => `core.${program}.1000.${'0f'.repeat(16)}.4242.1700000000000000`;
    const tar = Buffer.concat([Buffer.alloc(257, 'a'), Buffer.from('ustar'), Buffer.alloc(250), crashed(SIGSEGV)]);
    write(`coredump/${systemds('empty')}.lz4`, '');
    write(`coredump/${systemds('whole')}.gz`, gzipSync(crashed(SIGSEGV)));
    write('coredump/core.7.bz2', 'BZh91AY&SY');
    write('coredump/macos', Buffer.from('cffaedfe070000010300000004000000', 'hex'));
    write('coredump/artifacts.tar.gz', gzipSync(tar));
    write('coredump/twice.gz', gzipSync(gzipSync(crashed(SIGSEGV))));
    symlinkSync(folder, join(root, 'elsewhere'));
    symlinkSync('gone', join(root, 'latest'));

    const { status, stdout, stderr } = await runSos(['triage', root, '--json']);
    expect(JSON.parse(stdout).dumps.map(({ error, findings }) => error ?? findings[0].name)).toEqual([
      expect.stringContaining('core.7.bz2 is packed with bzip2'),
      expect.stringContaining('.lz4 is empty'),
      'SIGSEGV',
      expect.stringContaining('macos is a Mach-O core'),
    ]);
    for (const words of [
      'artifacts.tar.gz is a tar archive',
      'twice.gz is packed more than once',
      'elsewhere is a link to a folder',
      'latest is a broken link',
    ])
      expect(stderr).toMatch(new RegExp(`warning: .*${words}`));
    expect(status).toBe(4);
  });

  it('goes on after a dump that kills its worker', () => {
    const killer = write(
      'killer.cjs',
      `if (process.send && process.argv[2].includes('fatal.core')) process.kill(process.pid, 'SIGKILL');`,
    );
    const dumps = [write('fatal.core', crashed(SIGSEGV)), crash];
    const { status, stdout } = spawnSync(process.execPath, ['dist/sos.cjs', 'triage', '--jobs', '1', ...dumps], {
      env: { ...process.env, NODE_OPTIONS: `--require ${JSON.stringify(killer)}` },
      encoding: 'utf8',
      timeout: 60_000,
    });
    expect(stdout).toMatch(
      /^2 dumps, 1 signature, 1 unreadable\n +1 x error .*SIGSEGV.*\n +Not read: .*fatal.core was killed/,
    );
    expect(status).toBe(4);
  });

  it('gives up a dump whose worker hangs', () => {
    const spinner = write(
      'spinner.cjs',
      'if (process.send) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);',
    );
    const { status, stderr } = spawnSync(process.execPath, ['dist/sos.cjs', 'triage', '--time-limit', '0.1', crash], {
      env: { ...process.env, NODE_OPTIONS: `--require ${JSON.stringify(spinner)}` },
      encoding: 'utf8',
      timeout: 60_000,
    });
    expect(stderr).toMatch(/crash.core did not end within 0.1 seconds/);
    expect(status).toBe(3);
  });

  it('ends with status 3 if there is no dump, or none can be read', async () => {
    mkdirSync(join(folder, 'empty'));
    expect(await runSos(['triage', join(folder, 'empty')])).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('there is no dump in'),
    });
    const { status, stdout } = await runSos(['triage', 'package.json', '--json', '--fail-on', 'error']);
    expect(JSON.parse(stdout)).toMatchObject({ dumps: [{ error: 'package.json is text, not a dump' }], groups: [] });
    expect(status).toBe(3);
  });
});

describe('--fail-on', () => {
  const cut = write(
    'cut.core',
    buildCore({
      threads: [{ id: 7, signal: SIGSEGV }],
      segments: [{ start: 0x1000, bytes: Buffer.alloc(0x1000) }],
    }).subarray(0, -8),
  );

  it.each([
    ['sos triage', ['triage', cut]],
    ['!triage', [cut, '!triage']],
  ])('gives %s status 5, which wins over 4', async (_, argv) => {
    expect((await runSos(argv)).status).toBe(4);
    for (const threshold of ['error', 'warning'])
      expect((await runSos([...argv, '--fail-on', threshold])).status).toBe(5);
    expect((await runSos([...argv, '--fail-on', 'info'])).status).toBe(2);
  });

  it('leaves a healthy process at 0', async () => {
    const { path, binaries } = committedFixture('objects');
    expect((await runSos(['triage', path, '--binaries', binaries!, '--fail-on', 'error'])).status).toBe(0);
  });
});

describe('-o', () => {
  it.each([
    ['r.md', [], '## Dump triage'],
    ['r.XML', [], '<?xml'],
    ['r.html', [], '<!doctype html>'],
    ['r.json', [], '{'],
    ['r.txt', [], crash],
    ['given.html', ['--format', 'markdown'], '## Dump triage'],
    ['given.md', ['--json'], '{'],
  ])('writes %s %j in the format that is given or that its name tells', async (name, options, start) => {
    const { stdout } = await runSos(['triage', crash, '-o', join(folder, name), ...options]);
    expect(readFileSync(join(folder, name), 'utf8').slice(0, start.length)).toBe(start);
    expect(stdout).toBe('');
  });

  it('overwrites neither an input, by whatever name, nor another dump', async () => {
    const broken = write('broken.dmp', 'damaged');
    linkSync(broken, join(folder, 'link.html'));
    for (const target of [broken, join(folder, 'link.html'), crash]) {
      const before = readFileSync(target);
      expect(await runSos(['triage', broken, '-o', target])).toMatchObject({ status: 2 });
      expect(readFileSync(target)).toEqual(before);
    }
  });

  it('says why it cannot write', async () => {
    expect(await runSos(['triage', crash, '-o', resolve(folder, 'absent/r.md')])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/cannot write .*r.md: no such file or directory.\n$/),
    });
  });
});

describe.skipIf(!isPosix)('a command to run next', () => {
  it('reaches sos through a shell as it was meant', () => {
    const invocation = invocationOf("it's $HOME/a b.dmp", { engine: 'builtin', binaries: ['`bin`'] });
    const line = commandLine(invocation, 'setthread -t 7 !dumpheap -type List<T>');
    const words = execFileSync('sh', ['-c', `sos() { printf '%s\\n' "$@"; }; ${line}`], { encoding: 'utf8' });
    expect(words).toBe(
      "it's $HOME/a b.dmp\n--binaries\n`bin`\n--engine\nbuiltin\nsetthread\n-t\n7\n!dumpheap -type List<T>\n",
    );
  });
});
