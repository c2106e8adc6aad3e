import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { build, commandLine } from '../../../dumps/lib/build.mjs';
import { specNamed } from '../../../dumps/lib/catalogue.mjs';
import { isRunning } from '../../../src/processes/process-table.js';
import { liveCommand, liveSos, marked } from '../../support/debugging.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture } from '../../support/fixtures.js';
import { hasNamespaces } from '../../support/namespaces.mjs';
import { privateNamespace, privateProcesses, until } from '../../support/private-processes.js';
import { hasPseudoTerminal, Key, sosOnTerminal } from '../../support/pseudo-terminal.js';
import { runSos } from '../../support/run-sos.js';

const SOS = [process.execPath, resolve('dist/sos.cjs'), 'debug'];

describe('on a dump', () => {
  it.each(['go', 'bpmd app.dll A.B -x', 'n', 'watch x', 'eeversion; break A'])(
    '"%s" needs a live process',
    async (line) => {
      const { status, stdout, stderr } = await runSos([committedFixture('objects').path, line]);
      expect([status, stdout]).toEqual([2, '']);
      expect(stderr).toContain('needs a live process, and nothing runs in a dump');
    },
  );

  it("a name that is also a debugger's command can be negated", async () => {
    expect((await runSos([committedFixture('objects').path, 'print !stop'])).stderr).toMatch(
      /no stop |stop is not known/,
    );
  });
});

it('says in one line that other platforms have no debugger', () => {
  const elsewhere = 'data:text/javascript,Object.defineProperty(process, "arch", { value: "arm64" })';
  const { status, stderr } = spawnSync(SOS[0], ['--import', elsewhere, ...SOS.slice(1), '--', 'app'], {
    encoding: 'utf8',
  });
  expect([status, stderr]).toEqual([3, 'sos: error: sos debugs running programs only on Linux x64.\n']);
});

describe.skipIf(!hasDotnet)('sos debug', () => {
  it.each([
    [['--', 'missing.dll'], 3, 'there is no file missing.dll'],
    [['--', './missing'], 3, 'there is no program "./missing"'],
    [['--', 'dotnet', 'run'], 3, 'as another process'],
    [['-c', 'where', '--', 'true'], 3, 'true has not started a .NET runtime. Process'],
    [['--attach', '999999999'], 3, 'there is no process 999999999'],
    [['--attach', '999999999', '--', 'app'], 2, 'not both'],
    [['missing.dll'], 3, 'there is no file missing.dll'],
    [['-c', 'go'], 1, 'no program is being debugged'],
    [['-c', 'run'], 1, 'name the program'],
    [['-c', 'next 0'], 2, '1 or more'],
    [['--stdin', 'missing/file'], 2, 'cannot open missing/file'],
  ])('refuses %j', async (words, status, problem) => {
    const run = await runSos(['debug', ...words]);
    expect([run.status, run.stdout, run.stderr.match(/sos: /g)?.length]).toEqual([status, '', 1]);
    expect(run.stderr).toContain(problem);
  });

  it('keeps JSON apart from the output of a bare .dll, which gets its arguments and stdin', async () => {
    const commands = ['-c', `break ${marked('caught').place}`, '-c', 'go; print error.Message; go; go'];
    const [, app] = liveCommand();
    const sos = privateProcesses().start([...SOS, '--json', ...commands, '--', app, 'Calls.Catch', '-c', 'a b', '']);
    sos.child.stdin!.end('typed\n');
    expect(await sos.status).toBe(0);
    const documents = sos.stdout.split(/^(?=\{)/m).map((text) => JSON.parse(text));
    expect(documents.map(({ command, reason }) => reason ?? command)).toEqual([
      'entry',
      'break',
      'breakpoint',
      'print',
      'break',
      'exit',
    ]);
    expect(sos.stderr).toMatch(/^arguments -c\|a b\|\ncaught no at \d+\nread typed at/);
  });

  it('runs an apphost with arguments that look like flags, and keeps settings across runs', async () => {
    const sos = liveSos();
    const { folder } = sos.processes;
    cpSync(dirname(liveCommand()[1]), folder, { recursive: true });
    await sos.text(
      `run ./Stepping Calls.Trace -x --urls=a !break ${marked('traced').place} !mode jmc 1 !path ${folder} !go`,
    );
    expect(sos.output()).toContain('arguments -x|--urls=a\n');
    expect(await sos.text('run; go; where; path')).toMatch(/\[traced\].*External code.*Source path: \//s);
  });

  it('lets a launched program run on after detach', async () => {
    const { start, folder } = privateProcesses();
    const output = join(folder, 'output');
    const commands = `break ${marked('call').place}; go; next; detach`;
    const sos = start([...SOS, '--stdout', output, '-c', commands, '--', ...liveCommand(), 'Calls.Run']);
    expect([await sos.status, sos.stderr]).toEqual([0, '']);
    await until(() => readFileSync(output, 'utf8').includes('order 21'));
  });

  it('launches a single-file app', async () => {
    const spec = specNamed('stacks+single-file');
    const sos = liveSos(commandLine(spec, build(spec)));
    expect(await sos.json('run')).toMatchObject({ reason: 'entry', frame: { file: '/src/stacks/Program.cs' } });
    const { frame } = await sos.json('next');
    expect((await sos.json('frame')).frame).toMatchObject({ ip: frame.ip, line: frame.line });
  });

  it.skipIf(!hasNamespaces)('lists the processes that it can attach to', async () => {
    const { start, sos } = await privateNamespace();
    const program = start([...liveCommand(), 'Loops.Count']);
    await until(() => program.stdout.includes('tick'));
    const { processes } = JSON.parse((await sos('debug', '--json', '-c', 'processenum')).stdout);
    expect(processes).toMatchObject([{ assembly: 'Stepping' }]);
    expect((await sos('debug', '-c', `attach ${processes[0].pid}`)).stdout).toContain('Attached');
  });

  it.skipIf(!hasPseudoTerminal)('gives a prompt, passes typing on, and breaks in at Ctrl-C', async () => {
    const { environment } = privateProcesses();
    const sos = sosOnTerminal(['debug', '--no-progress', '--', ...liveCommand(), 'Loops.Wait'], environment);
    onTestFinished(() => void sos.kill());
    const pid = Number(/Process (\d+) is at its entry point/.exec(await sos.until(/sos> $/))![1]);
    sos.press(`nsi${Key.tab}`);
    await sos.until(/ngle$/);
    sos.press(`${Key.ctrlU}go${Key.enter}`);
    await sos.until(/waiting 1/);
    sos.press(Key.ctrlC);
    expect(await sos.until(/sos> $/)).toMatch(/Paused.*Loops.Wait\(\).*\n +\d+ +Console.ReadLine\(\);/);
    // The program is inside a read, and yet the prompt gets every key.
    expect(await sos.ask('where -jmc')).toMatch(/\*#\d+ .*Loops.Wait/);

    sos.press(`go${Key.enter}`);
    await sos.until(/go\n/);
    sos.press(`first${Key.enter}second${Key.enter}`);
    await sos.until(/read second[^]*tick 3 /);
    sos.press(Key.ctrlC);
    await sos.until(/Paused[^]*sos> $/);
    expect(await sos.ask('dumpheap -stat -type System.Console | tail -1')).toMatch(/^Total \d+ objects/);
    sos.press(Key.ctrlD);
    expect([await sos.ended, isRunning(pid)]).toEqual([0, false]);
  });
});
