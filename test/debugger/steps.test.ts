import { describe, expect, it } from 'vitest';
import { type Build, liveCommand, liveSos, marked } from '../support/debugging.js';
import { hasDotnet } from '../support/dotnet.js';

const BUILDS = ['8.0', '9.0', '10.0', '11.0'].flatMap((runtime) =>
  (['Debug', 'Release'] as const).map((configuration) => ({ runtime, configuration })),
);

type Sos = ReturnType<typeof liveSos>;

async function stoppedAt(scenario: string, place: string, build?: Build): Promise<Sos> {
  const sos = liveSos([...liveCommand(build), scenario]);
  expect(await sos.json('run')).toMatchObject({ reason: 'entry', frame: { file: '/src/stepping/Program.cs' } });
  await sos.text(`break ${place}`);
  expect((await sos.json('go')).reason).toBe('breakpoint');
  await sos.text('delete');
  return sos;
}

/** Repeats a step up to a marked line, and gives the stops on the way. A Debug build also stops at braces. */
async function stepTo(sos: Sos, command: string, mark: string, most = 3): Promise<string[]> {
  const sources = [];
  while (sources.length < most) {
    const { reason, frame } = await sos.json(command);
    expect(reason).toBe('step');
    if (frame.source.endsWith(`// [${mark}]`)) return sources;
    sources.push(frame.source.trim());
  }
  throw new Error(`"${command}" did not reach [${mark}], but: ${sources.join(' | ')}`);
}

/** Steps over a line that reports a value, and holds the line and the variable against that report. */
async function expectReported(sos: Sos, name: string, variable: string): Promise<void> {
  const { line } = sos.debugger.debuggee!.stop!.place!;
  const [value, before] = [await sos.value(variable), sos.output().length];
  await sos.text('next');
  expect(sos.output().slice(before)).toContain(`${name} ${value} at ${line}\n`);
}

describe.skipIf(!hasDotnet).each(BUILDS)('a $configuration build on .NET $runtime', (build) => {
  it('steps into, over and out of calls, callbacks and iterators', async () => {
    const sos = await stoppedAt('Calls.Run', `${marked('total').place} if round == 2`, build);
    expect(sos.output()).toMatch(/right 2 at \d+\n$/);
    await expectReported(sos, 'total', 'total');
    await stepTo(sos, 'next', 'call');
    await stepTo(sos, 'step', 'add');
    await expectReported(sos, 'right', 'right');
    expect(await sos.line('out')).toBe(marked('call').line);

    await sos.text(`break ${marked('passed').place}; go`);
    expect(await stepTo(sos, 'step', 'linq', 1)).toEqual([]);
    await stepTo(sos, 'step', 'odd', 1);
    expect(await sos.value('number')).toBe('1');
    await stepTo(sos, 'step', 'odd', 1);
    expect(await sos.value('number')).toBe('2');
    await stepTo(sos, 'step', 'lambda', 4);
    await expectReported(sos, 'lambda', 'total');
    await stepTo(sos, 'step', 'first', 5);
    await stepTo(sos, 'next', 'number');
    await expectReported(sos, 'number', 'number');
    await stepTo(sos, 'step', 'second');
    await sos.text('delete; break Calls::Echo');
    for (const value of ['"a"', '2']) {
      expect(await sos.line('go')).toBe(marked('echo').line);
      expect(await sos.value('value')).toContain(value);
    }
    expect(await sos.json('go')).toMatchObject({ reason: 'exit', exitStatus: 7 });
  });

  it('follows one call through its awaits, and out to the method that awaits it', async () => {
    const sos = await stoppedAt('Awaits.Run', `${marked('delay').place} if id == 3`, build);
    await stepTo(sos, 'next', 'middle', 1);
    expect(await sos.value('id')).toBe('3');
    await expectReported(sos, 'middle', 'id');
    await stepTo(sos, 'next', 'fetched', 1);
    expect(await sos.value('id')).toBe('3');
    expect(await sos.line('out')).toBe(marked('await').line);
    await stepTo(sos, 'next', 'result', 1);
    await expectReported(sos, 'result', 'result');
    await stepTo(sos, 'next', 'items', 1);
    await stepTo(sos, 'step', 'produce', 2);
    await stepTo(sos, 'next', 'produced', 1);
    await stepTo(sos, 'next', 'item', 2);
    await expectReported(sos, 'item', 'item');
  });
});

describe.skipIf(!hasDotnet)('steps', () => {
  it('count, end at a breakpoint, and report a breakpoint on their line once', async () => {
    const sos = await stoppedAt('Calls.Run', marked('call').place);
    expect(await sos.line('step 3')).toBe(marked('sum').line);
    expect((await sos.json('out 2')).frame.method).toContain('Main');
    await sos.text(`break ${marked('call').place}; break ${marked('total').place}; run; go`);
    expect(await sos.json('next 5')).toMatchObject({ reason: 'breakpoint', frame: { line: marked('total').line } });
    expect(await sos.line('go')).toBe(marked('call').line);
  });

  it('leave an async method that has not waited yet only when it ends', async () => {
    const sos = await stoppedAt('Awaits.Run', `${marked('start').place} if id == 3`);
    expect(await sos.line('out')).toBe(marked('await').line);
    expect(sos.output()).toContain('end 3');
  });

  it('follow an exception to its handler, and enter the framework with -all', async () => {
    const sos = await stoppedAt('Calls.Catch', marked('fail').place);
    await stepTo(sos, 'next', 'caught');
    expect((await sos.json('step -all')).frame).toMatchObject({ module: 'System.Private.CoreLib' });
    expect(await sos.line('next')).toBe(marked('caught').line);
    expect(await sos.json('go')).toMatchObject({ reason: 'break', frame: { line: marked('break').line } });
  });

  it('by instructions visit what clru lists, and wt counts the same', async () => {
    const sos = await stoppedAt('Calls.Trace', 'Outer');
    await sos.text('break Outer');
    const listing = await sos.text('clru $rip');
    expect(listing).not.toContain('int3');
    let count = 0;
    for (let method = ''; !method.includes('Trace'); count++) {
      const { frame, instruction } = await sos.json('nsingle');
      ({ method } = frame);
      if (method.includes('Outer'))
        expect(listing).toMatch(new RegExp(`${frame.ip.slice(2)} .*${instruction.split(' ')[0]}`));
    }
    await sos.text('run; go');
    const { calls, frame } = await sos.json('wt');
    const inner = ['1 Inner', '2 IsOdd'];
    expect(calls.map(({ depth, method }: any) => `${depth} ${/(\w+)\(/.exec(method)![1]}`)).toEqual([
      '0 Outer',
      ...inner,
      '1 Abs',
      ...inner,
    ]);
    expect([calls[0].instructions, calls[3].instructions, frame.line]).toEqual([count, null, marked('trace').line]);
    await sos.text('run; go');
    const methods = new Set();
    for (let left = count; left > 0; left--) methods.add((await sos.json('ssingle')).frame.method);
    expect(methods).toContain('Stepping.Calls.Inner(System.Int32)');
  });
});
