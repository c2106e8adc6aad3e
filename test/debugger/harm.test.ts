import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { isRunning, listProcesses } from '../../src/processes/process-table.js';
import { expectRunning, liveCommand, liveSos, marked } from '../support/debugging.js';
import { hasDotnet } from '../support/dotnet.js';
import { privateProcesses, type Started, until } from '../support/private-processes.js';

const SOS = [process.execPath, resolve('dist/sos.cjs'), 'debug'];

async function ask(sos: Started, commands: string, answer: RegExp): Promise<RegExpExecArray> {
  const from = sos.stdout.length;
  sos.child.stdin!.write(`${commands}\n`);
  await until(() => answer.test(sos.stdout.slice(from)) || sos.child.exitCode !== null || /error/.test(sos.stderr));
  expect(sos.stdout.slice(from), sos.stderr).toMatch(answer);
  return answer.exec(sos.stdout.slice(from))!;
}

function hostOf(frontEnd: number): number {
  const isHost = (pid: number) => readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('debug-host');
  return listProcesses().find(({ pid, parent, isZombie }) => parent === frontEnd && !isZombie && isHost(pid))!.pid;
}

async function attached(scenario: string, runtime?: string) {
  const { start } = privateProcesses();
  const program = start([...liveCommand({ runtime }), scenario]);
  await until(() => /tick|waiting/.test(program.stdout));
  const sos = start([...SOS, '--attach', String(program.pid)]);
  await ask(sos, '', /Attached/);
  return { program, sos, host: hostOf(sos.pid), start };
}

describe.skipIf(!hasDotnet)('an attached program runs on', () => {
  it.each(['8.0', '11.0'])(
    'when sos is killed at a breakpoint, on .NET %s, with a thread in an endless loop',
    async (runtime) => {
      const { program, sos, host, start } = await attached('Loops.Spin', runtime);
      await ask(sos, `break ${marked('tick').place}; go`, /Breakpoint 1, on/);
      const second = start([...SOS, '--attach', String(program.pid), '-c', 'where']);
      expect([await second.status, second.stderr]).toEqual([
        3,
        expect.stringContaining('another debugger is attached'),
      ]);
      await ask(sos, 'go', /Breakpoint 1, on/);
      sos.child.kill('SIGKILL');
      await until(() => !isRunning(host));
      await expectRunning(program);
    },
  );

  it('when sos is killed in a step', async () => {
    const { program, sos, host } = await attached('Loops.Wait');
    await ask(sos, `break ${marked('read').place}`, /Breakpoint 1 at/);
    program.child.stdin!.write('first\n');
    await ask(sos, 'go', /Breakpoint 1, on/);
    await ask(sos, 'bpmd System.Console.dll System.Console.ReadLine; go; delete', /Deleted/);
    // The step lasts until the program has read its line. Ctrl-C shows that it is under way, and ends it.
    await ask(sos, 'break; out', /no breakpoints/);
    const interrupting = setTimeout(() => sos.child.kill('SIGINT'), 1000);
    await ask(sos, '', /Paused.* @ \d+\]\n.*\[read\]/).finally(() => clearTimeout(interrupting));
    await ask(sos, 'break; next', /no breakpoints/);
    await new Promise((resolve) => setTimeout(resolve, 300));
    sos.child.kill('SIGKILL');
    await until(() => !isRunning(host));
    program.child.stdin!.write('second\n');
    await expectRunning(program);
    expect(program.stdout).toContain('read second');
  });

  it('when its breakpoint is being hit again and again, and the host gets SIGTERM', async () => {
    const { program, sos, host } = await attached('Loops.Count');
    await ask(sos, `break ${marked('tick').place}; go 100000`, /Breakpoint 1 at/);
    await expectRunning(program);
    process.kill(host, 'SIGTERM');
    await until(() => !isRunning(host));
    await expectRunning(program);
  });

  it('when the commands end', async () => {
    const { program, sos } = await attached('Loops.Count');
    sos.child.stdin!.end(`break ${marked('tick').place}\ngo\n`);
    expect([await sos.status, sos.stderr]).toEqual([0, '']);
    await expectRunning(program);
  });
});

describe.skipIf(!hasDotnet)('a launched program', () => {
  async function launched() {
    const { start, folder } = privateProcesses();
    const sos = start([...SOS, '--', ...liveCommand(), 'Loops.Count']);
    const pid = Number((await ask(sos, '', /Process (\d+) is at/))[1]);
    await ask(sos, `break ${marked('tick').place}; go`, /Breakpoint 1, on/);
    return { sos, pid, host: hostOf(sos.pid), folder };
  }

  it.each([
    ['at a breakpoint', 'break'],
    ['in a step', 'delete; break; out 2'],
  ])('is ended, and leaves no file, when sos is killed %s', async (_, commands) => {
    const { sos, pid, host, folder } = await launched();
    await ask(sos, commands, commands === 'break' ? /hit 1 time/ : /tick 2 /);
    sos.child.kill('SIGKILL');
    await until(() => !isRunning(host));
    expect([isRunning(pid), readdirSync(folder)]).toEqual([false, []]);
  });

  it('is ended when the host is killed, and can be run again', async () => {
    const { sos, pid, host } = await launched();
    process.kill(host, 'SIGKILL');
    await until(() => !isRunning(host));
    sos.child.stdin!.end('where\nrun\ngo\n');
    expect(await sos.status).toBe(1);
    expect(sos.stderr).toContain(`Process ${pid} was ended`);
    expect(sos.stdout.match(/Breakpoint 1, on/g)).toHaveLength(2);
    expect(isRunning(pid)).toBe(false);
  });
});

describe.skipIf(!hasDotnet)('sos refuses', () => {
  it('to attach where no runtime waits for a debugger', async () => {
    const sos = liveSos();
    const program = sos.processes.start([...liveCommand(), 'Loops.Count'], { DOTNET_EnableDiagnostics: '0' });
    await until(() => program.stdout.includes('tick'));
    expect(await sos.ask(`attach ${program.pid}`)).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('DOTNET_EnableDiagnostics=0'),
    });
    await expectRunning(program);
  });

  it('a debugging library that is not that of the runtime', async () => {
    const other = join(liveCommand({ runtime: '9.0' })[0], '../shared/Microsoft.NETCore.App');
    const { start } = privateProcesses();
    const sos = start([...SOS, '--dac', join(other, readdirSync(other)[0]), '--', ...liveCommand(), 'Loops.Count']);
    expect([await sos.status, sos.stdout]).toEqual([3, '']);
    expect(sos.stderr).toContain("does not hold the debugging library of the program's runtime");
  });
});
