import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { attach, ClosedError, launch, OpenError, UsageError } from '../../src/index.js';
import { expectRunning, liveCommand, marked } from '../support/debugging.js';
import { hasDotnet } from '../support/dotnet.js';
import { privateProcesses, until } from '../support/private-processes.js';

const program = 'evaluating';

describe.skipIf(!hasDotnet)('debugging from a script', () => {
  it('prints each module as it loads, in the example', async () => {
    const command = liveCommand({ program });
    const example = privateProcesses().start([
      process.execPath,
      resolve('examples/modules-as-they-load.mjs'),
      ...command,
      'Values',
    ]);
    expect([await example.status, example.stderr]).toEqual([0, '']);
    expect(example.stdout).toMatch(/^loaded System.Private.CoreLib from /);
    expect(example.stdout).toContain(`loaded Evaluating from ${realpathSync(command[1])}\n`);
    expect(example.stdout).toMatch(/^loaded System.Console from [^]*^count 4$/m);
  });

  it('gives the stops of a launched program, up to its end', async () => {
    const environment = { ...process.env, ...privateProcesses().environment };
    const debugged = await launch([...liveCommand({ program }), 'Values'], {
      environment,
      stdio: ['ignore', 'ignore', 'ignore'],
    });
    onTestFinished(() => debugged.close());
    const breakpoint = await debugged.setBreakpoint(marked('first', program).place, { condition: 'count == 3' });
    const reasons = [];
    for await (const stop of debugged) {
      reasons.push(stop.reason);
      if (stop.breakpoint !== breakpoint.id) continue;
      const look = await debugged.look();
      expect(await look.run('print count')).toMatchObject({ value: 3 });
      expect((await debugged.step()).frame?.line).toBe(marked('second', program).line);
      await expect(look.run('where')).rejects.toThrow(ClosedError);
      expect(await debugged.run('print Tools.Twice(count)')).toMatchObject({ value: 8 });
    }
    expect([reasons, breakpoint.hits, debugged.stop.exitStatus]).toEqual([['entry', 'breakpoint', 'exit'], 1, 0]);
  });

  it('lets an attached program run on when it is closed in the middle of a run', async () => {
    const target = privateProcesses().start([...liveCommand({ program }), 'Workers']);
    await until(() => target.stdout.includes('tick 1 '));
    const debugged = await attach(target.pid);
    const running = debugged.resume();
    await debugged.close();
    expect((await running).reason).toBe('pause');
    await expectRunning(target);
    await expect(debugged.resume()).rejects.toThrow(ClosedError);
  });

  it('refuses what is no program', async () => {
    await expect(launch([])).rejects.toThrow(UsageError);
    await expect(launch(['no-such.dll'])).rejects.toThrow(OpenError);
  });
});
