import { describe, expect, it, vi } from 'vitest';
import { isRunning } from '../../src/processes/process-table.js';
import { hasDotnet } from '../support/dotnet.js';
import { expectRunning, liveCommand, liveSos, marked } from '../support/debugging.js';

describe.skipIf(!hasDotnet)('controlling a program', () => {
  it('stops at the entry point and at breakpoints, which last across runs', async () => {
    const sos = liveSos([...liveCommand(), 'Calls.Run']);
    expect(await sos.text(`break ${marked('total').place}`)).toContain('unbound');
    const entry = await sos.json('run');
    expect(entry).toMatchObject({ reason: 'entry', frame: { line: marked('main').line - 1, source: '    {' } });
    expect(sos.output()).toBe('');

    expect(await sos.text('go 3')).toMatch(
      /^Breakpoint 1, on thread 0x\w+: Stepping.Calls.Run\(\) .*\n +\d+ +Say.Value/,
    );
    const total = await sos.value('total');
    expect(await sos.text('gcroot order')).toContain('Stepping.Calls.Run');
    expect(await sos.text('dumpheap -stat -type Stepping.Order')).toContain('Total 1 objects');
    await sos.text('go');
    expect(
      sos
        .output()
        .match(/^total.*/gm)!
        .at(-1),
    ).toBe(`total ${total} at ${marked('total').line}`);

    await sos.text('run');
    expect(isRunning(entry.pid)).toBe(false);
    expect(await sos.line('go')).toBe(marked('total').line);
    await sos.text('delete');
    expect(await sos.json('go')).toMatchObject({ reason: 'exit', exitStatus: 7 });
    expect((await sos.ask('where')).stderr).toMatch(/no program is being debugged.* ended with status 7/);
  });

  it('shows the line that `where` shows when it attaches to optimised code, and steps there', async () => {
    const sos = liveSos();
    const program = await sos.startAlone([...liveCommand({ configuration: 'Release' }), 'Loops.Wait'], /waiting/);
    program.child.stdin!.write('\n');
    await vi.waitFor(
      async () =>
        expect(await sos.line(`attach ${program.pid}`).finally(() => sos.text('detach'))).toBe(marked('read').line),
      { timeout: 60_000 },
    );
    await sos.text(`attach ${program.pid}`);
    expect((await sos.json('frame')).frame.line).toBe(marked('read').line);
    program.child.stdin!.write('\n');
    await sos.text(`break Loops::Tick; go; delete`);
    expect(await sos.line('next')).toBe(marked('sleep').line);
    await sos.text('detach');
    await expectRunning(program);
  });

  it('attaches, detaches, and attaches again', async () => {
    const sos = liveSos();
    const program = await sos.startAlone([...liveCommand(), 'Loops.Count']);
    await sos.text(`break ${marked('tick').place}`);
    for (let round = 0; round < 2; round++) {
      expect(await sos.json(`attach ${program.pid}`)).toMatchObject({ reason: 'attach', osThreadId: program.pid });
      expect(await sos.line('go')).toBe(marked('tick').line);
      const count = Number(await sos.value('count'));
      expect(program.stdout.trimEnd().split('\n').at(-1)).toContain(`tick ${count - 1} `);
      await sos.text('detach');
      await expectRunning(program);
    }
    await sos.text(`attach ${program.pid}; kill`);
    expect(await program.status).toBe(null);
  });
});
