import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { openDump } from '../../src/index.js';
import { type Build, liveCommand, liveSos, marked } from '../support/debugging.js';
import { hasDotnet } from '../support/dotnet.js';
import { isExhaustive } from '../support/needs.js';

const program = 'evaluating';
const lineOf = (mark: string) => marked(mark, program).line;
const BUILDS: Build[] = isExhaustive
  ? ['8.0', '9.0', '10.0', '11.0'].flatMap((runtime) =>
      (['Debug', 'Release'] as const).map((configuration) => ({ runtime, configuration })),
    )
  : [{ runtime: '10.0', configuration: 'Debug' }];

describe.skipIf(!hasDotnet).each(BUILDS)('a $configuration build on .NET $runtime', (build) => {
  it('stops at the chosen exceptions and events, and hears of no others', async () => {
    const sos = liveSos([...liveCommand({ program, ...build }), 'Throws']);
    expect(await sos.text('mode ModuleLoads 1; mode LoggingMessages 1; run')).toMatch(/Module .*Evaluating.dll was/);
    const calls = vi.spyOn(sos.debugger.debuggee!.host, 'call');
    expect(await sos.text(`break ${marked('parse', program).place}; go; delete`)).toContain('log: a message');
    expect(calls.mock.calls.filter(([operation]) => operation === 'proceed').length).toBeLessThan(40);

    await sos.text('mode ModuleLoads 0; catch exception SystemException; ignore e ArgumentException');
    await sos.text('soe -create System.ArgumentException');
    const parse = await sos.json('go');
    expect(parse).toMatchObject({ reason: 'exception', isUnhandled: false, frame: { line: lineOf('parse') } });
    expect(await sos.value('$exception.get_Message()')).toBe(JSON.stringify(parse.message));
    await sos.text('ignore exception; soe ArgumentException');
    expect(await sos.json('go')).toMatchObject({ message: 'plain', frame: { line: lineOf('plain') } });
    expect(sos.output()).toContain(`caught ${parse.exceptionType} ${parse.message}\n`);
    expect(await sos.value('Tools.Twice(2)')).toBe('4');
    expect(await sos.text('where')).toMatch(/Program.Try[^]*Program.Main/);

    await sos.text('catch thread');
    expect((await sos.json('go')).reason).toBe('thread');
    await sos.text('ignore thread');
    expect(sos.output()).not.toContain('thread runs');
    expect(await sos.json('go')).toMatchObject({
      message: 'the end',
      isUnhandled: true,
      frame: { line: lineOf('unhandled') },
    });
    expect(await sos.json('go')).toMatchObject({ reason: 'exit', signal: 'SIGABRT' });
  });

  it('saves a dump with the stack of the stop, and without its breakpoint', async () => {
    const sos = liveSos([...liveCommand({ program, ...build }), 'Values']);
    await sos.text('run; catch class');
    const classes = [];
    while (classes.at(-1) !== 'Evaluating.Dog') classes.push((await sos.json('go')).class ?? 'Evaluating.Dog');
    expect(sos.debugger.debuggee?.stop?.reason).toBe('class');
    await sos.text(`ignore class; break ${marked('second', program).place}`);
    const { frame } = await sos.json('go');
    const path = join(sos.processes.folder, 'stop.dmp');
    await sos.text(`savedump ${path}`);
    expect((await sos.ask(`savedump ${path}`)).stderr).toContain('exists');

    const dump = await openDump(path);
    for (const command of ['where', 'print']) {
      const { warnings, isPartial, ...saved } = await dump.run(command);
      expect(await sos.json(command), command).toMatchObject(saved);
      expect(isPartial, String(warnings)).toBe(false);
    }
    // The dump and the process may follow a call's stub to different addresses, so only the instructions' bytes are compared.
    const bytesIn = (code: object) => JSON.stringify(code).match(/"bytes":"\w+"/g);
    const savedCode = bytesIn(await dump.run(`clru ${frame.ip}`));
    expect(savedCode).toEqual(bytesIn(await sos.json(`clru ${frame.ip}`)));
    expect(savedCode!.length).toBeGreaterThan(100);
    expect(dump.readMemory(frame.ip, 1)[0]).not.toBe(0xcc);
    await dump.close();
    await sos.text('go');
    expect(sos.output()).toContain('count 4');
  });

  it('suspends threads, and frees a call that waits for the lock of one', async () => {
    const sos = liveSos([...liveCommand({ program, ...build }), 'Workers']);
    await sos.text(
      `break ${marked('tick', program).place} if Ticks > 1; run; go; delete; break ${marked('tick', program).place}`,
    );
    const ticks = await sos.value('Ticks');
    await sos.text('suspend ~; go 4');
    expect(await sos.value('Ticks')).toBe(ticks);
    await sos.text('resume ~');
    await vi.waitUntil(async () => (await sos.text('go'), (await sos.value('Ticks')) !== ticks), 60_000);

    while (!(await sos.text('clrstack -all')).includes('Thread.Sleep')) await sos.text('go');
    expect((await sos.ask('funceval -timeout 0.3 Tools::Locked')).stderr).toMatch(
      /has not returned in 0.3 s, and was aborted/,
    );
    expect(await sos.line('go')).toBe(lineOf('tick'));
  });
});
