import { describe, expect, it } from 'vitest';
import { parseLocation } from '../../src/debugger/symbols/parse-location.js';
import { liveCommand, liveSos, marked } from '../support/debugging.js';
import { hasDotnet } from '../support/dotnet.js';

describe('the place of a breakpoint', () => {
  it.each([
    ['src/Cart.cs:12', { kind: 'line', file: 'src/Cart.cs', line: 12 }],
    ['"my file.cs":3', { kind: 'line', file: 'my file.cs', line: 3 }],
    ['Shop.Cart.Pay', { kind: 'method', name: 'Shop.Cart.Pay' }],
    ['app.dll!Cart::Pay:IL_001a', { kind: 'method', module: 'app.dll', name: 'Cart::Pay', ilOffset: 26 }],
    ['Cart::Pay(int, string):8', { kind: 'method', name: 'Cart::Pay(int,string)', ilOffset: 8 }],
  ])('%s', (text, location) => expect(parseLocation(text)).toEqual(location));

  it.each(['Cart.cs', 'Cart.cs:0', 'Cart::', 'Cart:x', 'a b', '!'])('is not %s', (text) =>
    expect(() => parseLocation(text)).toThrow(text),
  );
});

describe.skipIf(!hasDotnet)('breakpoints', () => {
  it('bind in every form', async () => {
    const sos = liveSos([...liveCommand(), 'Calls.Run']);
    await sos.text('run');
    const linesOf = async (command: string) =>
      (await sos.json(command)).breakpoints[0].places.map(({ line }: any) => line);
    const line = (mark: string) => marked(mark).line;
    const [add, overload] = [line('add') - 1, line('overload')];
    for (const [command, lines] of [
      [`break ${line('main')}`, [line('main')]],
      [`stop stepping/${marked('comment').place}`, [line('passed')]],
      [`break dumps/programs/stepping/${marked('lambda').place}`, [line('lambda')]],
      ['break Calls::Add', [add, overload]],
      ['b Stepping.Calls.Add(double, double)', [overload]],
      ['break Add(int,int):1', [line('add')]],
      ['break Numbers', [line('first') - 1]],
      ['break Awaits.Fetch', [line('start') - 1]],
      ['break Order::Buyer', [expect.any(Number), expect.any(Number)]],
      ['break Calls.cs:9999', []],
      ['break Other!Calls::Add', []],
      ['bpmd Stepping.dll Stepping.Calls.IsOdd', [line('odd')]],
      ['bpmd -nofuturemodule Stepping!Calls.IsOdd', [line('odd')]],
      ['bpmd Stepping Calls.Add(int,int) 1', [line('add')]],
      [`bpmd ${marked('end').place}`, [line('end')]],
    ] as const)
      expect([command, await linesOf(command)]).toEqual([command, lines]);

    expect((await sos.json('bpmd -clear 1')).breakpoints).toHaveLength(14);
    expect(await sos.text('delete 2 3')).toBe('Deleted 2 breakpoints.\n');
    for (const [command, problem] of [
      ['delete 4 99', 'no breakpoint 99'],
      ['break Add if', 'condition is missing'],
      ['break Add if 1 +', '1 +'],
      ['break Add thread 999', 'no thread 999'],
      ['bpmd', 'takes one of'],
      ['bpmd -md 10', 'not a MethodDesc'],
      ['bpmd -nofuturemodule Other.dll A.B', 'no breakpoint was set'],
    ])
      expect((await sos.ask(command)).stderr).toContain(problem);
    expect((await sos.json('bpmd -list')).breakpoints).toHaveLength(12);
    expect(await sos.text('bpmd -clearall')).toBe('There are no breakpoints.\n');
  });

  it('by MethodDesc stop in each instantiation and in the next run, and by name in the framework', async () => {
    const sos = liveSos([...liveCommand(), 'Calls.Run']);
    await sos.text(`run; break ${marked('generic').place}; go; delete; step`);
    await sos.text(`bpmd -md ${(await sos.json('frame')).frame.methodDesc}`);
    expect(await sos.line('go')).toBe(marked('echo').line);
    expect(await sos.text('where 1')).toContain('Echo[[System.Int64');
    expect(await sos.text('clru $rip')).not.toContain('int3');
    await sos.text('run');
    expect(await sos.line('go')).toBe(marked('echo').line);

    await sos.text('delete; bpmd System.Console.dll System.Console.WriteLine(string)');
    expect((await sos.json('go')).frame.method).toBe('System.Console.WriteLine(System.String)');
    expect(await sos.line('out')).toBe(marked('generic').line);
  });

  it('report each of the threads that reach one together, or only the thread that is named', async () => {
    const sos = liveSos([...liveCommand(), 'Loops.Race']);
    await sos.text(`break ${marked('met').place}; run`);
    const ids = [];
    while ((await sos.json('go')).reason === 'breakpoint') ids.push(await sos.value('id'));
    expect(ids.sort()).toEqual(['0', '1', '2', '3']);

    await sos.text(`delete; run; break ${marked('met').place} thread 0; run; go`);
    expect(await sos.value('id')).toBe('3');
    expect((await sos.json('go')).reason).toBe('exit');
  });

  it('stop and say why when a condition has no value', async () => {
    const sos = liveSos([...liveCommand(), 'Calls.Run']);
    await sos.text(`run; break ${marked('call').place} if order.Buyer == "Ada" && total > 5; go`);
    expect(await sos.value('round')).toBe('4');
    const { stdout, stderr } = await sos.ask(`delete; break ${marked('total').place} if totl > 0; go`);
    expect(stdout).toContain('Breakpoint 2, on thread');
    expect(stderr).toMatch(/breakpoint 2 stops, because its condition has no value.*totl/s);
  });

  it('bind in an assembly that is loaded from bytes', async () => {
    const sos = liveSos([...liveCommand(), 'Calls.Plugin']);
    await sos.text(`run; break ${marked('traced').place}`);
    expect(await sos.line('go')).toBe(marked('traced').line);
    expect((await sos.json('break')).breakpoints[0].places).toHaveLength(2);
  });

  it('move on, and say so, where the code cannot stop', async () => {
    const sos = liveSos([...liveCommand({ configuration: 'Release' }), 'Calls.Run'], { mayOptimize: true });
    // After the first instruction a value is on the IL stack. That shows only when the method is compiled.
    const { stdout, stderr } = await sos.ask('run; break Add(int,int):5; go');
    expect(stderr).toContain('Stepping is optimised');
    expect(stderr).toMatch(/cannot stop at IL offset 5, so breakpoint 1 has moved to IL offset \d+/);
    expect(stdout).toMatch(/Breakpoint 1, on thread.*\n.*\[sum\]/);
    expect((await sos.ask('break Add(int,int):5')).stderr).toContain('breakpoint 2 has moved');
    expect(await sos.line('out')).toBe(marked('call').line);
    expect(await sos.line('step')).toBe(marked('total').line);
  });
});
