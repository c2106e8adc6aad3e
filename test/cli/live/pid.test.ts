import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { main } from '../../../src/cli/main.js';
import { threadStateOf, tracerOf } from '../../../src/processes/look/threads.js';
import { Tracer } from '../../../src/processes/look/tracer.js';
import { committedFixture } from '../../support/fixtures.js';
import { canLook, runningWatched } from '../../support/live.js';
import { firstProcessOf, hasNamespaces, UNSHARE } from '../../support/namespaces.mjs';
import { hasProgram } from '../../support/needs.js';
import { until } from '../../support/private-processes.js';
import { hasPseudoTerminal, sosOnTerminal } from '../../support/pseudo-terminal.js';
import { runSos } from '../../support/run-sos.js';

const SOS = [process.execPath, resolve('dist/sos.cjs')];
const COUNT_ITEMS = 'dumpheap -stat -live -type Watched.Item';
const SystemCall = { ptrace: 101, processVmReadv: 310 };

const on = (pid: number, ...words: string[]) => runSos(['--pid', String(pid), ...words]);
const itemsIn = (stdout: string) => JSON.parse(stdout).statistics.find(({ type }) => type === 'Watched.Item').count;
const pauseOf = (pid: number, purpose: string) =>
  expect.stringMatching(
    new RegExp(`^sos: paused process ${pid} for [\\d,]+ ms to ${purpose}(, in \\d+ pauses)?\\.\n$`),
  );
const failure = (status: number, message: string) => ({ status, stdout: '', stderr: expect.stringContaining(message) });
const idleLine = (facts) => new RegExp(`Program\\.Idle\\(\\) \\[\\S+Program\\.cs @ ${facts.threads.Idle.line}\\]`);

describe('the words of --pid', () => {
  it.each([
    [['--pid'], '--pid needs the id of a process'],
    [['--pid=0x10', 'threads'], '"0x10" is not a process id'],
    [['package.json', '--pid', '1'], 'either a dump or a process'],
    [['triage', 'package.json', '--pid', '1'], 'either dumps or --pid'],
    [['triage', 'package.json', '--interval', '1'], '--interval needs --pid'],
  ])('refuses %j', async (argv, message) => {
    expect(await runSos(argv)).toEqual(failure(2, message));
  });

  it('says in one line that another platform cannot look', async () => {
    const { arch } = process;
    Object.defineProperty(process, 'arch', { value: 'arm64' });
    onTestFinished(() => void Object.defineProperty(process, 'arch', { value: arch }));
    const { status, stderr } = await on(process.pid, 'threads');
    expect([status, stderr]).toEqual([3, expect.stringMatching(/^[^\n]*only on Linux x64[^\n]*\n$/)]);
  });

  it('lets a script with look run on a dump', async () => {
    const { status, stderr } = await runSos([committedFixture('objects').path, 'look']);
    expect([status, stderr]).toEqual([0, expect.stringContaining('a dump has only one moment')]);
  });
});

describe.skipIf(!canLook)('sos --pid', () => {
  it('reads stacks in place and the heap from a copy, with both engines', async () => {
    const { pid, facts, ask } = await runningWatched();
    const stacks = await on(pid, 'clrstack -all');
    expect(stacks).toEqual({
      status: 0,
      stdout: expect.stringMatching(idleLine(facts)),
      stderr: pauseOf(pid, 'read it in place'),
    });
    const { items } = await ask();
    for (const engine of ['builtin', 'dac']) {
      const { status, stdout, stderr } = await on(pid, '--engine', engine, '--json', '-c', COUNT_ITEMS);
      expect([status, stderr, itemsIn(stdout)]).toEqual([0, pauseOf(pid, 'copy its memory'), items]);
    }
    expect((await on(pid, '--engine', 'dac', 'clrstack -all')).stdout).toMatch(idleLine(facts));
    expect((await on(pid, '!db 10', '!dumpobj 10', '!sosstatus')).stderr).not.toContain('dump');
    expect(await on(facts.threads.Idle.osId, 'threads')).toEqual(failure(3, `is a thread of process ${pid}`));
  });

  it('writes nothing while the process is paused, so that no reader can prolong the pause', async () => {
    const { pid } = await runningWatched();
    const tracers = new Set<number>();
    const note = () => void tracers.add(tracerOf(pid, pid));
    const isTerminal = { in: false, out: false, error: false };
    const terminal = { writeOut: note, writeError: note, readIn: () => 0, isTerminal, environment: {} };
    expect(await main(['--pid', String(pid), '!*clrstack', '!thread none', '!pstacks'], terminal)).toBe(1);
    expect([...tracers]).toEqual([0]);
  });

  it('gives whole answers while threads start and end and the GC compacts, and loses no signal', async () => {
    const { pid, facts, ask } = await runningWatched(['churn']);
    let sent = 0;
    const sending = setInterval(() => (process.kill(pid, 40), sent++), 2);
    onTestFinished(() => clearInterval(sending));
    for (let round = 0; round < 3; round++) {
      const { stdout, stderr } = await on(pid, '--json', COUNT_ITEMS);
      expect([stderr, itemsIn(stdout)]).toEqual([pauseOf(pid, 'copy its memory'), facts.items]);
      expect((await on(pid, 'clrstack -all')).stdout).toMatch(idleLine(facts));
    }
    clearInterval(sending);
    await expect.poll(async () => (await ask()).signals, { timeout: 30_000 }).toBe(sent);
  });

  it.each(['SIGKILL', 'SIGSTOP'] as const)('lets the process run on if sos gets %s in the pause', async (signal) => {
    const { pid, ask, start, folder } = await runningWatched();
    // This runs inside sos, and sends the signal at the first read of the paused process.
    const hook = `import fs from 'node:fs'; const { readSync } = fs; let isSent = false;
      fs.readSync = (...args) => {
        if (!isSent && /^State:\\tt/m.test(fs.readFileSync('/proc/${pid}/status', 'utf8'))) {
          isSent = fs.writeSync(2, 'in the pause\\n');
          process.kill(process.pid, '${signal}');
        }
        return readSync(...args);
      };`;
    const preload = ['--import', `data:text/javascript,${encodeURIComponent(hook)}`];
    const sos = start([SOS[0], ...preload, SOS[1], '--pid', String(pid), 'clrthreads'], { HOME: folder });
    await until(() => sos.stderr.includes('in the pause'));
    expect(await ask()).toHaveProperty('items');
    await until(() => tracerOf(pid, pid) === 0);
    if (signal === 'SIGKILL') return;
    // What sos reads after the time limit is thrown away, and it looks again.
    sos.child.kill('SIGCONT');
    expect([await sos.status, sos.stderr]).toEqual([0, expect.stringMatching(/to copy its memory, in \d+ pauses/)]);
  });

  it('leaves a stopped process stopped, and refuses one that is traced, has ended or is not .NET', async () => {
    const { pid, program, facts, start } = await runningWatched();
    program.child.kill('SIGSTOP');
    await until(() => threadStateOf(pid, pid) === 'T');
    const { stdout, stderr } = await runSos(['triage', '--pid', String(pid), '--json']);
    expect(stderr).toContain(`process ${pid} was stopped already, and stays stopped.`);
    expect(JSON.parse(stdout).dumps[0].findings).toEqual([]);
    await until(() => threadStateOf(pid, facts.threads.Tick.osId) === 'T');
    program.child.kill('SIGCONT');

    const other = new Tracer(pid);
    onTestFinished(() => other.close());
    const { outcome } = await other.whilePaused(100_000, () => on(pid, 'threads'));
    expect(outcome).toMatchObject({ value: failure(3, `process ${pid} is traced by process`) });
    const killed = other.whilePaused(100_000, async () => program.child.kill('SIGKILL'));
    await expect(killed).rejects.toThrow(`process ${pid} has ended.`);
    await program.status;
    expect(await on(pid, 'threads')).toEqual(failure(3, `there is no process ${pid}.`));
    const idle = start(['sleep', '600']);
    expect(await on(idle.pid, 'dumpheap')).toEqual(failure(3, `process ${idle.pid} (sleep) is not a .NET process.`));
  });

  it.skipIf(!hasPseudoTerminal)('answers at the prompt from one moment, until look', async () => {
    const { pid, facts, ask, folder, program } = await runningWatched();
    const sos = sosOnTerminal(['--pid', String(pid)], { HOME: folder });
    onTestFinished(() => void sos.kill());
    await sos.until(/paused process[^]*sos> $/);
    await sos.ask('thread Idle');
    const { items } = await ask();
    expect(await sos.ask('print Watched.Program.items')).toContain(`${facts.items}\n`);
    expect(await sos.ask('look')).toContain('paused process');
    expect(await sos.ask('clrstack')).toMatch(idleLine(facts));
    program.child.kill();
    await program.status;
    expect(await sos.ask('look')).toContain(`process ${pid} has ended.`);
    expect(await sos.ask('print Watched.Program.items')).toContain(`${items}\n`);
    sos.press('exit\r');
    expect(await sos.ended).toBe(0);
  });

  it.skipIf(!hasNamespaces)('reads a process in a container, whose files only the container has', async () => {
    // The shell stays as the container's first process.
    const script = 'mount -t tmpfs none "$0/in" && cp -r "$0/app/." "$0/in" && "$1" "$0/in/Watched.dll" 2500; true';
    const { program, facts, app } = await runningWatched([], (app) => {
      mkdirSync(join(dirname(app), 'in'));
      return [...UNSHARE, 'sh', '-c', script, dirname(app)];
    });
    onTestFinished(() => void program.child.stdin!.end());
    rmSync(app, { recursive: true });
    const first = Number(firstProcessOf(program.pid));
    expect((await on(first, 'clrstack -all')).stdout).toMatch(idleLine(facts));
    const copied = await on(first, '!dumpheap -stat -type Watched.Item', '!clrstack -all');
    expect(copied).toMatchObject({ status: 0, stdout: expect.stringMatching(idleLine(facts)) });
  });

  it.skipIf(!hasProgram('cc'))('has the process write a dump where seccomp forbids ptrace', async () => {
    const { pid, facts, start, folder } = await runningWatched();
    const filter = join(folder, 'without-call');
    execFileSync('cc', ['-o', filter, 'test/cli/live/without-call.c']);
    const without = async (call: number) => {
      const sos = start([filter, String(call), ...SOS, '--pid', String(pid), '--json', COUNT_ITEMS]);
      expect([await sos.status, itemsIn(sos.stdout)]).toEqual([0, facts.items]);
      return sos.stderr;
    };
    expect(await without(SystemCall.ptrace)).toMatch(/because a seccomp filter forbids[^]*to have it write a dump/);
    expect(readdirSync(folder).filter((name) => name.startsWith('sos-'))).toEqual([]);
    expect(await without(SystemCall.processVmReadv)).toEqual(pauseOf(pid, 'copy its memory'));
  });

  const hasCapabilities = canLook && !/^CapEff:\s*0+$/m.test(readFileSync('/proc/self/status', 'utf8'));
  it.skipIf(!hasCapabilities || !hasProgram('setpriv'))('does so too when it lacks the capability', async () => {
    const { pid, facts, start } = await runningWatched();
    const sos = start(['setpriv', '--bounding-set=-sys_ptrace', ...SOS, '--pid', String(pid), 'clrstack -all']);
    expect([await sos.status, sos.stdout]).toEqual([0, expect.stringMatching(idleLine(facts))]);
    expect(sos.stderr).toContain('more privileges than sos or forbids dumps, and sos lacks CAP_SYS_PTRACE');
  });
});
