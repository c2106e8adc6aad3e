import { cpSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Ajv } from 'ajv';
import { beforeAll, describe, expect, it } from 'vitest';
import { build, buildKey, commandLine } from '../../../dumps/lib/build.mjs';
import { cached, cachePath, dumpsFolder } from '../../../dumps/lib/cache.mjs';
import { specNamed } from '../../../dumps/lib/catalogue.mjs';
import { dotnetPath, run } from '../../../dumps/lib/tools.mjs';
import { hasDotnet } from '../../support/dotnet.js';
import { privateProcesses, until } from '../../support/private-processes.js';
import { runSos } from '../../support/run-sos.js';

const SOS = fileURLToPath(new URL('../../../dist/sos.cjs', import.meta.url));

function setUp() {
  const { folder, environment, start } = privateProcesses();
  const sosRun = (...words: string[]) => start([process.execPath, SOS, 'run', ...words]);
  const json = (name: string) => JSON.parse(readFileSync(join(folder, name), 'utf8'));
  return { folder, environment, start, sosRun, json };
}

function isRunning(pid: number): boolean {
  return existsSync(`/proc/${pid}`) && !readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z ');
}

/** Prints the ids of a child, of an orphan in a session of its own, and of one that has lost its environment too. */
const FAMILY = `sleep 600 & echo $!; (setsid sleep 600 & echo $!); (env -i setsid sleep 600 & echo $!)`;
const idsIn = (text: string) => (text.match(/^\d+$/gm) ?? []).map(Number);

describe.skipIf(process.platform !== 'linux')('sos run', () => {
  it('passes streams, words and status through, and leaves no folder where nothing crashed', async () => {
    const { folder, sosRun } = setUp();
    const script = 'cat; echo "$@"; echo oops >&2; exit 42';
    const sos = sosRun('--dump-dir', 'a/b', '--', 'sh', '-c', script, 'sh', '--help', '--json', '--', '!x');
    sos.child.stdin!.end('in\n');
    expect(await sos.status).toBe(42);
    expect(sos).toMatchObject({ stdout: 'in\n--help --json -- !x\n', stderr: 'oops\n' });
    expect(readdirSync(folder)).toEqual([]);
  });

  it.each([
    [['sh', '-c', 'kill -USR2 $$'], 140, ''],
    [['no-such-program'], 127, 'sos: error: cannot run no-such-program: there is no such program.\n'],
    [['/'], 126, 'sos: error: cannot run /: it is not executable.\n'],
  ])('ends as a shell would for %j', async (command, status, stderr) => {
    const sos = setUp().sosRun('--', ...command);
    expect([await sos.status, sos.stderr]).toEqual([status, stderr]);
  });

  it('ends with 124 after the time-out, and says that there was nothing to dump', async () => {
    const sos = setUp().sosRun('--timeout', '0.1', '--', 'sleep', '600');
    expect(await sos.status).toBe(124);
    expect(sos.stderr).toMatch(/sleep timed out.*\n.*no \.NET process could be dumped/);
  });

  it.each([
    ['the end of the program', undefined, 0],
    ['SIGINT', 'SIGINT', 130],
    ['SIGTERM', 'SIGTERM', 143],
  ] as const)('leaves no process behind after %s', async (_, signal, status) => {
    const sos = setUp().sosRun('--', 'sh', '-c', `${FAMILY}; exec cat`);
    await until(() => idsIn(sos.stdout).length === 3);
    expect(idsIn(sos.stdout).filter(isRunning)).toHaveLength(3);
    if (signal) sos.child.kill(signal);
    else sos.child.stdin!.end();
    expect(await sos.status).toBe(status);
    expect(idsIn(sos.stdout).filter(isRunning)).toEqual([]);
  });

  it('kills what ignores SIGTERM, and spares a child that its shell had before', async () => {
    const program = ['sh', '-c', 'trap "" TERM; sleep 600 & echo $!; wait'];
    const shell = ['sh', '-c', 'sleep 120 >/dev/null 2>&1 & echo $!; exec "$@"', 'sh'];
    const sos = setUp().start([...shell, process.execPath, SOS, 'run', '--', ...program]);
    await until(() => idsIn(sos.stdout).length === 2);
    sos.child.kill('SIGALRM');
    expect(await sos.status).toBe(124);
    const [stranger] = idsIn(sos.stdout);
    expect(idsIn(sos.stdout).filter(isRunning)).toEqual([stranger]);
    process.kill(stranger);
  });

  it('takes the status of orphans, so that a program that waits for one goes on', async () => {
    const sos = setUp().sosRun(
      '--',
      'sh',
      '-c',
      'id=$(sleep 0.1 >&2 & echo $!); while [ -d /proc/$id ]; do sleep 0.02; done',
    );
    expect(await sos.status).toBe(0);
  });

  it('gives the program every word after its name, with or without two dashes before it', async () => {
    const { folder, environment } = setUp();
    const words = ['--timeout', '-h', '--', '--json'];
    for (const dashes of [[], ['--']]) {
      const program = ['sh', '-c', 'echo "$@" > "$0"', join(folder, `words${dashes.length}`)];
      const run = await runSos(['run', '--dump-dir', folder, ...dashes, ...program, ...words], { environment });
      expect(run).toEqual({ status: 0, stdout: '', stderr: '' });
      expect(readFileSync(program[3], 'utf8')).toBe(`${words.join(' ')}\n`);
    }
  });

  it.each([
    [[], 2, 'name the program to run'],
    [['--timeout', '5', '--'], 2, 'name the program to run'],
    [['--timeout', 'soon', '--', 'touch', 'ran'], 2, '--timeout: "soon" is not a number of seconds'],
    [['--format', 'pdf', '--', 'touch', 'ran'], 2, '--format'],
    [['-o', 'FOLDER/file/report.md', '--', 'touch', 'ran'], 1, 'cannot write'],
    [['--dump-dir', 'FOLDER/file/dumps', '--', 'touch', 'ran'], 1, 'cannot make a folder for dumps'],
  ])('refuses %j before it starts anything', async (words, status, message) => {
    const { folder, environment } = setUp();
    writeFileSync(join(folder, 'file'), '');
    const inFolder = words.map((word) => word.replace('FOLDER', folder).replace(/^ran$/, join(folder, 'ran')));
    expect(await runSos(['run', '--dump-dir', folder, ...inFolder], { environment })).toEqual({
      status,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
    expect(readdirSync(folder)).toEqual(['file']);
  });
});

describe.skipIf(!hasDotnet)('sos run on .NET', () => {
  it('reports the crash of a child whose parent succeeds, from a private folder', async () => {
    const { sosRun, json } = setUp();
    const spec = { ...specNamed('leaks-before'), args: ['crash'] };
    const command = ['sh', '-c', '"$@"; true', 'sh', ...commandLine(spec, build(spec))];
    const sos = sosRun('--dump-dir', '50%p', '--redact', '-o', 'report.json', '--', ...command);
    expect(await sos.status).toBe(0);
    const { dumps } = json('report.json');
    expect(dumps).toHaveLength(1);
    expect(dumps[0].findings[0]).toMatchObject({
      kind: 'unhandled-exception',
      location: { method: 'Leaks.Program.Crash()' },
      exception: { type: 'System.InvalidOperationException', message: null },
    });
    expect(sos.stderr).toContain(`crashed; its dump is ${dumps[0].path}\n`);
    expect(dumps[0].path).toContain('/50%p/sos-run-');
    expect(statSync(dirname(dumps[0].path)).mode & 0o777).toBe(0o700);
  });
});

describe.skipIf(!hasDotnet)('sos run -- dotnet test', () => {
  const sources = join(dumpsFolder, 'programs');
  let project: string;
  const dotnetTest = (filter: string) => [dotnetPath(), 'test', project, '--no-build', '--filter', filter];
  const lineOf = (text: string) =>
    readFileSync(join(sources, 'xunit/Tests.cs'), 'utf8')
      .split('\n')
      .findIndex((line) => line.includes(text)) + 1;

  beforeAll(() => {
    const built = cached(cachePath('apps', `xunit-project-${buildKey({ program: 'xunit' })}`), (draft: string) => {
      for (const file of ['xunit', 'Directory.Build.props'])
        cpSync(join(sources, file), join(draft, file), { recursive: true });
      run(dotnetPath(), ['build', 'xunit', '--disable-build-servers'], { cwd: draft });
    });
    project = join(built, 'xunit');
  });

  it('names the test that crashes the test host', async () => {
    const sos = setUp().sosRun('--', ...dotnetTest('CrashingTests'));
    expect(await sos.status).toBe(1);
    const report = sos.stdout.slice(sos.stdout.indexOf('\nERROR: '));
    expect(report).toMatch(/^\nERROR: Stack overflow/);
    expect(report).toContain('Checkout.CrashingTests.TotalsAnEndlessBasket');
  });

  it('names the tests that sleep and await for ever, also one that the GC freed, and dumps the test host alone', async () => {
    const { folder, sosRun, json } = setUp();
    const sos = sosRun(
      '--timeout',
      '600',
      '-o',
      'report.json',
      '--',
      ...dotnetTest('FullyQualifiedName!~CrashingTests'),
    );
    await until(() => ['WaitsForTheCourier', 'AwaitsThePayment'].every((test) => existsSync(join(folder, test))));
    sos.child.kill('SIGALRM');
    expect(await sos.status).toBe(124);

    const { dumps } = json('report.json');
    const schema = JSON.parse(readFileSync('schema/triage.schema.json', 'utf8'));
    expect(new Ajv({ strict: false }).validate(schema, json('report.json'))).toBe(true);
    expect(dumps).toHaveLength(1);
    const [finding] = dumps[0].findings;
    const tests = [
      'AwaitingTests.AwaitsThePayment',
      'ForgottenTests.AwaitsTheRefund',
      'SleepingTests.WaitsForTheCourier',
    ].map((test) => `Checkout.${test}`);
    expect(finding).toMatchObject({
      kind: 'timeout',
      title: `Timed out in ${tests.join(', ')}`,
      tests,
      location: { line: lineOf('Timeout.Infinite') },
    });
    expect(finding.awaits).toHaveLength(1);
    expect(finding.awaits[0].frames[0]).toMatchObject({ isUserCode: true, line: lineOf('await Payment') });
    expect(isRunning(Number(/process (\d+) hung/.exec(sos.stderr)![1]))).toBe(false);

    expect((await runSos(['triage', dumps[0].path, '--timed-out'])).stdout).toMatch(
      /Awaiting, on no thread:\n +> Checkout\.AwaitingTests\.AwaitsThePayment at \S+Tests\.cs:\d+/,
    );
  });
});
