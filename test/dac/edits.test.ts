// Code that is in no file. The expected values are those that dumps/programs/edits sets or reports.
import { describe, expect, it } from 'vitest';
import { openBuiltinEngine } from '../../src/dac/builtin/builtin-engine.js';
import type { BuiltinRuntime } from '../../src/dac/builtin/builtin-runtime.js';
import { ilStubName } from '../../src/dac/builtin/code/il-stub-names.js';
import { openTarget } from '../support/dac.js';
import { hasDotnet } from '../support/dotnet.js';
import { freshFixture } from '../support/fixtures.js';
import { runSos } from '../support/run-sos.js';

const WORK = /^Plugin\.Cart\.Work\(/;

function open(name: string, ...options: string[]) {
  const fixture = () => freshFixture(name);
  /** The last command's answer. */
  async function ask(command: string) {
    const { path, binaries } = fixture();
    const { status, stdout, stderr } = await runSos([path, '--binaries', binaries, ...options, '--json', command]);
    if (!stdout) throw new Error(`"${command}" ended with status ${status}: ${stderr}`);
    return { ...JSON.parse(stdout.slice(stdout.lastIndexOf('\n{\n') + 1)), status, stderr };
  }
  async function stackOf(thread: string, flags = '') {
    const { osId, line } = fixture().facts.threads[thread];
    const { threads, status, stderr } = await ask(`setthread -t 0x${osId.toString(16)}; clrstack ${flags}`);
    return { frames: threads[0].frames as any[], status, stderr, line };
  }
  /** The frame of a method on a thread, with the line that the program reported, and its locals as text. */
  async function frameOf(thread: string, method: RegExp) {
    const { frames, ...rest } = await stackOf(thread, '-l');
    const frame = frames.find((each) => method.test(each.method));
    const locals = frame.locals.map(({ name, type, value }: any) => `${type} ${name ?? '?'} = ${value}`);
    return { ...rest, frame, locals, shownLine: frame.line };
  }
  return { fixture, ask, stackOf, frameOf };
}

describe.skipIf(!hasDotnet).each([
  ['edits@8.0', 'builtin'],
  ['edits@9.0', 'builtin'],
  ['edits', 'builtin'],
  ['edits@11.0', 'builtin'],
  ['edits@9.0', 'dac'],
])('%s on the %s engine', (name, engine) => {
  const { fixture, ask, stackOf, frameOf } = open(name, '--engine', engine);

  it.each([
    ['multicast', 'ILStubClass.IL_STUB_MulticastDelegate_Invoke(System.__Canon)'],
    [
      'instantiating',
      'ILStubClass.IL_STUB_InstantiatingStub(System.String, Int64, Int64, Int64, Int64, Int64, Int64, Wide)',
    ],
    ['marshalling', 'ILStubClass.IL_STUB_PInvoke(Int32[], IntPtr, IntPtr, Comparer)'],
    ['dynamic', 'DynamicClass.Jump()'],
  ])('names the generated method of the %s thread, in its stack and in dumpmd', async (thread, method) => {
    const { frames, status } = await stackOf(thread);
    const frame = frames.find((each) => each.method === method);
    expect([status, frame?.method]).toEqual([0, method]);
    expect(await ask(`dumpmd ${frame.methodDesc}`)).toMatchObject({ method, status: 0 });
  });

  it('names every frame of an exception that passed through a stub', async () => {
    const answer = await ask(`pe ${fixture().facts.thrown}`);
    expect(answer).toMatchObject({ status: 0, stderr: '' });
    expect(JSON.stringify(answer)).toContain('Stubs.Run()');
  });

  it.runIf(engine === 'builtin')('lists the locals and the IL of an emitted method, and asks for no file', async () => {
    const { status, locals } = await frameOf('emitted', /^Emitted\.Row\.Wait/);
    expect([status, locals]).toEqual([0, ['System.Int32 ? = 9']]);
    const { methods } = await ask('dumpil Emitted.Row.Wait');
    expect(methods[0].instructions.map(({ operand }: any) => operand)).toContain('void [Edits]Parking::Park(int32)');
  });

  it.each(['bytes', 'stream'])('reads the PDB that was loaded from %s', async (thread) => {
    const { status, line, shownLine, locals } = await frameOf(thread, WORK);
    expect([status, shownLine, locals]).toEqual([0, line, ['System.Int16 original = 7']]);
  });

  it("does not use another assembly's PDB that was loaded with the bytes", async () => {
    expect(await frameOf('wrong-pdb', WORK)).toMatchObject({ shownLine: undefined, locals: ['System.Int16 ? = 7'] });
  });

  it('keeps the lines of what hot reload did not change, and of a call that began before the edit', async () => {
    const untouched = await frameOf('untouched', /Untouched/);
    expect([untouched.status, untouched.shownLine]).toEqual([0, untouched.line]);
    const { status, line, shownLine, locals } = await frameOf('before-only-edit', WORK);
    expect([status, shownLine, locals]).toEqual([0, line, ['System.Int16 original = 7']]);
  });

  it.each([
    ['edited', 'System.Int64 ? = 11'],
    ['edited-twice', 'System.Double ? = 2.5'],
  ])('gives the new locals on the %s thread, and says that the lines are unknown', async (thread, local) => {
    const { status, stderr, shownLine, locals } = await frameOf(thread, WORK);
    expect([status, shownLine, locals]).toEqual([4, undefined, [local]]);
    expect(stderr).toMatch(/lines .* of Plugin\.Cart\.Added\(.* hot reload/);
  });

  it('gives a call that began between two edits its own locals or none', async () => {
    const { status, stderr, shownLine, locals } = await frameOf('between-edits', WORK);
    // Only .NET 11 keeps the IL of every edit.
    const isKept = name.endsWith('11.0');
    expect([status, shownLine, locals]).toEqual([4, undefined, isKept ? ['System.Int64 ? = 11'] : []]);
    expect(stderr.includes('older than its latest edit')).toBe(!isKept);
  });

  it('lists the IL of the edit, and points each frame at its own IL', async () => {
    const { methods, status } = await ask('dumpil Once!Plugin.Cart.Work');
    expect([status, methods[0].codeSize, methods[0].locals]).toEqual([0, fixture().facts.ilSizes.edited, ['int64']]);
    expect(JSON.stringify(methods[0].instructions)).toContain('Plugin.Cart::Added');
    const ilOf = async (thread: string) => (await ask(`ip2md ${(await frameOf(thread, WORK)).frame.ip}`)).il;
    expect(await ilOf('edited')).toBe(methods[0].il);
    expect((await ask(`dumpil -i ${methods[0].il}`)).methods[0].instructions).toEqual(methods[0].instructions);
    expect((await ask(`dumpil -i ${await ilOf('before-only-edit')}`)).methods[0].locals).toEqual(['int16']);
  });

  it('shows the values of added fields, also in an added and a generic type', async () => {
    const { filled, blank, coupon, latest } = fixture().facts;
    const { fields, status } = await ask(`dumpobj ${filled}`);
    const added = fields.filter(({ isAdded }: any) => isAdded);
    expect(status).toBe(0);
    expect(Object.fromEntries(added.map(({ name, display, value }: any) => [name, String(display ?? value)]))).toEqual({
      Coupon: coupon,
      Count: '42',
      Window: '00:01:30',
      Unused: 'null',
      Latest: latest,
      Total: '1234567890123',
      Timeout: '00:02:00',
    });
    const expressions = [`${filled}.Coupon.Code`, `${filled}.Shelf.Label`, `${blank}.Count`, `${blank}.Coupon`];
    const values = [];
    for (const expression of expressions) values.push((await ask(`print ${expression}`)).display);
    expect(values).toEqual(['"SPRING"', '"top"', '0', 'null']);
    expect(JSON.stringify(await ask(`gcroot -nostacks ${latest}`))).toContain('Plugin.Cart.Latest');
  });

  it.each(['Replaced', 'Rejitted'])('gives the IL and locals of a method that a profiler %s', async (method) => {
    const { status, stderr, shownLine, locals, frame } = await frameOf(method, /^Watched\./);
    expect([status, shownLine, locals]).toEqual([4, undefined, ['System.Int32 ? = 5', 'System.Int64 ? = 77']]);
    expect(stderr).toContain('a profiler rewrote its IL');
    const { methods } = await ask(`dumpil Watched.${method}`);
    expect(methods[0].codeSize).toBe(fixture().facts.ilSizes.rewritten[method]);
    expect((await ask(`ip2md ${frame.ip}`)).il).toBe(methods[0].il);
  });

  it.each(['ReplacedWithMap', 'RejittedWithMap'])("follows the profiler's map to the line in %s", async (method) => {
    const { status, line, shownLine, locals } = await frameOf(method, /^Watched\./);
    expect([status, shownLine, locals]).toEqual([0, line, ['System.Int32 own = 5', 'System.Int64 ? = 77']]);
  });

  it('keeps the original for a call that began before the ReJIT', async () => {
    const { status, line, shownLine, locals } = await frameOf('before-rejit', /^Watched\./);
    expect([status, shownLine, locals]).toEqual([0, line, ['System.Int32 own = 5']]);
  });

  it("names a profiler's own type and method, and misses no source for them", async () => {
    expect(await frameOf('added-by-profiler', /^Agent\.Probe\.Around\(\)$/)).toMatchObject({ status: 0 });
  });

  it.runIf(engine === 'builtin')("tells a stub's name from its kind, as the runtime does", async () => {
    const target = await openTarget(fixture().path);
    const { structs, code, stacks } = openBuiltinEngine(target) as BuiltinRuntime;
    const stubs = Object.values<any>(fixture().facts.threads)
      .flatMap(({ osId }) => stacks.trace(osId).frames)
      .flatMap(({ methodDesc }) => code.descs.at(methodDesc) ?? [])
      .filter(({ isIlStub }) => isIlStub);
    expect(stubs.length).toBeGreaterThan(3);
    expect(stubs.map(({ address }) => ilStubName(structs, address))).toEqual(
      stubs.map((it) => code.names.simpleName(it)),
    );
    target.close();
  });
});

describe.skipIf(!hasDotnet)('a mini dump', () => {
  const { stackOf } = open('edits+mini');

  it('names a DynamicMethod, as dotnet-dump does', async () => {
    const { frames } = await stackOf('dynamic');
    expect(frames.map(({ method }) => method)).toContainEqual(expect.stringMatching(/^DynamicClass\.Jump(\(\))?$/));
  });

  it('says that it lacks what hot reload added, and asks for no file', async () => {
    const { status, stderr } = await stackOf('edited');
    expect(status).toBe(4);
    expect(stderr).toContain('hot reload');
    expect(stderr).not.toContain('--binaries');
  });
});
