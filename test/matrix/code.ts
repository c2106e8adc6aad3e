// Methods, their code and the stubs that lead to it, and the commands on them.
import { describe, expect, it } from 'vitest';
import { lazy } from '../../src/common/memo.js';
import type { StubTrace } from '../../src/dac/access/stubs.js';
import type { BuiltinRuntime } from '../../src/dac/builtin/builtin-runtime.js';
import { importCells } from '../../src/images/pe/ready-to-run.js';
import { CODE_AGREEMENTS, expectSoundBodies, sampleByKind, takeCensus } from '../support/code-agreement.js';
import { freshFixture } from '../support/fixtures.js';
import type { MatrixDump, MatrixEntry } from './harness.js';

const PER_KIND = 3;
const hex = (value: number) => `0x${value.toString(16)}`;
const kinds = ({ hops }: StubTrace) => hops.map(({ kind }) => kind);
const builtinOf = async (dump: MatrixDump) => (await dump.clr()).access as BuiltinRuntime;

/** Many commands on one load of the dump. */
async function each(dump: MatrixDump, commands: string[], ...options: string[]): Promise<any[]> {
  const text = await dump.text(commands.join(' !'), '--json', ...options);
  return text.split(/^(?=\{)/m).map((document) => JSON.parse(document));
}

export function code(entry: MatrixEntry): void {
  describe('code', () => {
    if (entry.source === 'foreign') againstReferenceText(entry);
    else methodOfFrame(entry);
    if (entry.shows === 'version') againstFacts(entry);
    if (entry.major === 7) reportedDelegates(entry);
    if (entry.engine === 'dac' || !entry.hasHeap) return;
    // The stubs program runs only on Linux.
    if (entry.platform === 'linux-x64' && (entry.shows === 'version' || entry.shows === 'patch')) {
      againstDac(entry, entry.shows === 'version' ? 'code' : 'stubs');
      reportedStubs(entry);
      reportedDelegates(entry);
    }
    // A Windows heap dump lacks too much of the code's data.
    const isWindowsHeap = entry.platform === 'win-x64' && entry.kind === 'heap';
    if (!isWindowsHeap && (entry.shows === 'kind' || !entry.hasDac)) foundInDump(entry);
  });
}

function methodOfFrame(entry: MatrixEntry): void {
  it("answers each command about the program's Main", async () => {
    const dump = entry.dump('objects');
    const { access } = await dump.clr();
    const { frames } = access.stacks.trace(dump.facts.threads.find(({ name }) => name === 'main').osId);
    const { ip } = frames.find(({ methodDesc }) => access.code.methodName(methodDesc) === 'Objects.Program.Main()')!;
    const found = await dump.json(`ip2md ${hex(ip)}`);
    const [byName, byToken, il, type] = await each(dump, [
      'name2ee Objects!Objects.Program.Main',
      `token2ee Objects ${found.token}`,
      `dumpil ${found.methodDesc}`,
      `dumpmt ${found.methodTable}`,
    ]);
    for (const { matches } of [byName, byToken]) expect(matches).toMatchObject([{ methodDesc: found.methodDesc }]);
    expect(il.methods[0].instructions.map(({ operand }: any) => operand)).toContain('"recursive"');
    expect(JSON.stringify(type)).toContain('Objects.Program');
  });
}

function againstDac(entry: MatrixEntry, fixture: string): void {
  const engines = lazy(async () => {
    const dump = entry.dump(fixture);
    const builtin = await builtinOf(dump);
    const announced = (dump.facts.compiled ?? []).map((body: any) => Number(body.methodDesc));
    return { builtin, dac: (await dump.dac()).access, census: takeCensus(builtin, announced), perKind: PER_KIND };
  });
  for (const [name, check] of Object.entries(CODE_AGREEMENTS))
    it(`reads ${name} as the DAC`, async () => check(await engines()));

  it('decodes the debug info of every body', async () => {
    const { builtin, census } = await engines();
    expectSoundBodies(builtin, census);
  });
}

function againstFacts(entry: MatrixEntry): void {
  const dump = () => entry.dump('code');
  // A heap dump of .NET 6 has no metadata, and one of .NET 7 may lack a dynamic method, or pages of code.
  const options = () => (entry.major === 6 ? ['--binaries', freshFixture(`code${entry.name}`).binaries] : []);
  const results = (commands: string[]) => each(dump(), commands, ...options());
  const isDynamic = ({ name }: any) => /^(dynamicClass|ILStubClass)\./.test(name);

  it("finds the bodies that the runtime's events announced, with their tiers", async () => {
    const { memory } = await dump().clr();
    const isInDump = ({ start, size }: any) => memory.has(Number(start) - 8) && memory.has(Number(start) + size - 1);
    const held = dump().facts.compiled.filter((body: any) => entry.major !== 7 || (!isDynamic(body) && isInDump(body)));
    expect(held.length).toBeGreaterThan(20);
    const announced = sampleByKind<any>(held, entry.engine === 'dac' ? PER_KIND : 100, (body) => body.tier);
    const ends = await results(announced.map(({ start, size }) => `ip2md ${hex(Number(start) + size - 1)}`));
    const found = ends.map(({ methodDesc, offset, versions }, index) => {
      const { name, start } = announced[index];
      const tier = versions.find((version: any) => version.code === start)?.tier;
      return { name, methodDesc, start, size: offset + 1, tier };
    });
    expect(found).toEqual(announced);
  });

  it('answers each command about a method, its type and its module', async () => {
    const { hot, guarded, never } = dump().facts.methods;
    const { module } = (await dump().clr()).access.code.method(Number(hot.methodDesc))!;
    const [method, cold, counted, clauses, il, byName, byToken, type, owner, domain] = await results([
      `dumpmd ${hot.methodDesc}`,
      `followstub ${never.functionPointer}`,
      `ip2md ${hot.functionPointer}`,
      `ehinfo ${guarded.methodDesc}`,
      `dumpil ${never.methodDesc}`,
      'name2ee Code!Overloads.Add',
      `token2ee Code ${hex(hot.token)}`,
      `dumpmt -md ${hot.methodTable}`,
      `dumpmodule -mt ${hex(module)}`,
      'dumpdomain',
    ]);
    expect(method).toMatchObject({ method: 'Tiers.Hot(Int32)', methodTable: hot.methodTable });
    expect(cold).toMatchObject({ end: 'noCode', methodDesc: never.methodDesc });
    expect(counted.methodDesc).toBe(hot.methodDesc);
    const handlers = clauses.clauses.filter((it: any) => !it.isDuplicate).map(({ kind, type }: any) => type ?? kind);
    expect(handlers.slice(0, 4)).toEqual(['System.FormatException', 'filter', 'System.Object', 'finally']);
    expect(il.methods[0].instructions.map(({ opcode }: any) => opcode)).toEqual(['ldarg.0', 'ldc.i4.2', 'sub', 'ret']);
    expect(byName.matches.map((it: any) => it.methodDesc)).toEqual(
      dump().facts.overloads.map((it: any) => it.methodDesc),
    );
    expect(byToken.matches).toMatchObject([{ methodDesc: hot.methodDesc }]);
    for (const { methodDesc } of [hot, never]) expect(JSON.stringify(type)).toContain(methodDesc);
    expect(JSON.stringify(owner)).toContain(hot.methodTable);
    const { address } = domain.assemblies.find(({ name }: any) => name === 'Code');
    expect(await dump().json(`dumpassembly ${address}`, ...options())).toMatchObject({
      name: 'Code',
      module: hex(module),
    });
  });

  // The stubs program cannot run on .NET 6, so the one delegate of this program stands in for its many.
  it.skipIf(entry.major === 7)('names the dynamic method behind a delegate, and lists its IL', async () => {
    const { methodDesc } = dump().facts.compiled.find(({ name }: any) => name.endsWith('.Twice'));
    const delegates = await dump().text('dumpheap -type "System.Func<System.Int32, Square" -short', ...options());
    const [calls, il] = await results([`dumpdelegate ${delegates.trim()}`, `dumpil ${methodDesc}`]);
    expect(calls.calls).toMatchObject([{ kind: 'static', methodDesc }]);
    expect(il.methods[0].clauses).toMatchObject([{ kind: 'catch', catchType: 'System.IO.IOException' }]);
  });
}

function reportedStubs(entry: MatrixEntry): void {
  const dump = () => entry.dump('stubs');

  it('follows each stub that the program reported to its method', async () => {
    const { stubs, code } = await builtinOf(dump());
    const { facts } = dump();
    const receivers: Record<string, string> = {
      shuffle: 'open',
      longShuffle: 'many',
      virtualLookup: 'dog',
      resolve: 'triangle',
    };
    const met = new Set<string>();
    for (const [name, { address, methodDesc }] of Object.entries<any>(facts.stubs)) {
      const trace = stubs.trace(Number(address), { receiver: Number(facts.objects[receivers[name]]) || undefined });
      const named = [...trace.hops.map((hop) => hop.methodDesc), trace.methodDesc];
      expect(named, `${name}: ${code.methodName(trace.methodDesc)}`).toContain(Number(methodDesc));
      expect(['code', 'noCode', ...(name === 'lookup' ? ['needsReceiver'] : [])], name).toContain(trace.end);
      for (const kind of kinds(trace)) met.add(kind);
    }
    const wanted =
      'fixupPrecode callCounting unboxing instantiating returnBuffer shuffle lookup dispatch resolve reversePInvoke';
    expect([...met]).toEqual(expect.arrayContaining(wanted.split(' ')));
    const hopOf = (name: string) => stubs.trace(Number(facts.stubs[name].address)).hops[0];
    expect([hopOf('reversePInvoke').isCollected, hopOf('collectedReversePInvoke').isCollected]).toEqual([false, true]);
    const star = stubs.trace(Number(facts.stubs.lookup.address), { receiver: Number(facts.objects.star) });
    expect(star.methodDesc).toBe(Number(facts.methods['Star.Sides']));
    // From .NET 11 on, a P/Invoke that has been called has code of its own, and no stub.
    if (entry.major < 11) expect(hopOf('boundPInvoke').nativeTarget).toBe(Number(facts.native.getpid));
  });
}

function reportedDelegates(entry: MatrixEntry): void {
  const dump = () => entry.dump('stubs');

  it('tells the kinds of delegate apart, and reads a dynamic method', async () => {
    const { objects, methods } = dump().facts;
    const holdsDynamicMethods = entry.major !== 7;
    const expected = {
      open: ['static'],
      openInstance: ['openInstance'],
      openInterface: ['openVirtual'],
      ...(holdsDynamicMethods && { dynamic: ['static'] }),
      multicast: ['instance', 'closedStatic', 'instance'],
      native: ['native'],
    };
    const commands = Object.keys(expected).map((name) => `dumpdelegate ${objects[name]}`);
    const [il, ...results] = await each(dump(), [
      `dumpil ${holdsDynamicMethods ? methods.Emitted : objects.emitted}`,
      ...commands,
    ]);
    expect(results.map(({ calls }) => calls.map(({ kind }: any) => kind))).toEqual(Object.values(expected));
    expect(il.methods[0].method).toMatch(/^DynamicClass\.Emitted/);
    expect(il.methods[0].instructions[0].operand).toBe('"dynamic text"');
  });
}

/** For dumps whose program reported no stubs: what their tables lead to must hold together. */
function foundInDump(entry: MatrixEntry): void {
  const dump = () => entry.dump('objects');
  const census = lazy(async () => takeCensus(await builtinOf(dump())));

  it.skipIf(entry.lacksRuntimeFiles)('names every method, and decodes the debug info of every body', async () => {
    const builtin = await builtinOf(dump());
    expect((await census()).methods.filter((method) => !builtin.code.methodName(method))).toEqual([]);
    expectSoundBodies(builtin, await census());
  });

  it.skipIf(entry.lacksRuntimeFiles)("follows a method's entry point to its current code", async () => {
    const { code, stubs } = await builtinOf(dump());
    const traces = sampleByKind((await census()).compiled, 100, (it) => code.descs.at(it)!.kind)
      .map((address) => code.descs.at(address)!)
      .filter((method) => method.isTiered && code.descs.entryPoint(method) !== 0)
      .map((method) => ({ method: method.address, trace: stubs.trace(code.descs.entryPoint(method)) }));
    expect(traces.flatMap(({ trace }) => kinds(trace))).toContain('fixupPrecode');
    expect(traces.filter(({ method, trace }) => trace.end !== 'code' || trace.methodDesc !== method)).toEqual([]);
  });

  if (entry.kind === 'heap' || entry.lacksRuntimeFiles) return;

  it('knows every stub that a bound import cell of the core library leads to', async () => {
    const { access, images, memory } = await dump().clr();
    const [core] = access.modules.list();
    const isInCore = (content: number) => content >= core.imageBase && content < core.imageBase + core.imageSize;
    const cells = importCells(images.image(core)!)!.flatMap(({ start, end, holdsCode }) =>
      Array.from(
        { length: holdsCode ? (end - start) / memory.pointerSize : 0 },
        (_, index) => core.imageBase + start + index * memory.pointerSize,
      ),
    );
    const traces = cells
      .filter((cell, index) => !isInCore(memory.pointer(cell)) || index % 1000 === 0)
      .map((cell) => access.stubs.trace(cell));
    expect(traces.filter(({ end }) => end === 'unknown' || end === 'missing')).toEqual([]);
    expect(traces.flatMap(kinds)).toEqual(expect.arrayContaining(['vtable', 'dynamicHelper', 'delayLoad']));

    const dispatched = traces.filter((trace) => kinds(trace)[1] === 'dispatch');
    const simple = (name?: string) => /(\w+)\(/.exec(name ?? '')?.[1];
    expect(dispatched.map(({ methodDesc }) => simple(access.code.methodName(methodDesc)))).toEqual(
      dispatched.map(({ hops }) => simple(hops[0].importName)),
    );
  });
}

function againstReferenceText(entry: MatrixEntry): void {
  const dump = () => entry.dump('shop');
  const frames = () => {
    const lines = dump()
      .answer('clrstack -all')
      .matchAll(/^[0-9A-F]{8,16} ([0-9A-F]{8,16}) ([^[\s].*?)(?: \[(\S+ @ \d+)\])?\s*$/gm);
    return Array.from(lines, ([, ip, method, source]) => ({ ip: parseInt(ip, 16), method, source }));
  };

  it('names the method of every frame', async () => {
    const { code } = (await dump().clr()).access;
    expect(frames().length).toBeGreaterThan(2);
    const names = frames().map(({ ip }) => code.methodName(code.codeAt(ip - 1)?.methodDesc ?? 0));
    expect(names).toEqual(frames().map(({ method }) => method));
  });

  it("answers each command about the program's Main", async () => {
    const { ip, method } = frames().find((frame) => frame.method.startsWith('Shop.Program.Main'))!;
    const found = await dump().json(`ip2md ${hex(ip)}`);
    const [byName, byToken, clauses, il, type, domain] = await each(dump(), [
      'name2ee Shop!Shop.Program.Main',
      `token2ee Shop ${found.token}`,
      `ehinfo ${hex(ip)}`,
      `dumpil ${found.methodDesc}`,
      `dumpmt -md ${found.methodTable}`,
      'dumpdomain',
    ]);
    expect(found.method).toBe(method);
    for (const { matches } of [byName, byToken]) expect(matches).toMatchObject([{ methodDesc: found.methodDesc }]);
    expect(clauses.clauses.map((clause: any) => clause.type)).toContain('System.FormatException');
    expect(il.methods[0].instructions.map(({ operand }: any) => operand)).toContain('"twelve"');
    expect(JSON.stringify(type)).toContain(found.methodDesc);
    const { address, module } = domain.assemblies.find(({ name }: any) => name === 'Shop');
    const [assembly, tables] = await each(dump(), [`dumpassembly ${address}`, `dumpmodule -mt ${module}`]);
    expect([domain.name, assembly.module, found.module]).toEqual(['clrhost', module, module]);
    expect(JSON.stringify(tables)).toContain(found.methodTable);
  });

  it('names the method that each deadlocked thread was started with', async () => {
    const addresses = (await dump().text('dumpheap -type System.Threading.ThreadStart -short')).trim().split('\n');
    const results = await each(
      dump(),
      addresses.map((address) => `dumpdelegate ${address}`),
    );
    const started = frames().filter(({ method }) => method.includes('<Deadlock>b__'));
    expect(started).not.toEqual([]);
    expect(results.map(({ calls }) => calls[0].method)).toEqual(expect.arrayContaining(started.map((it) => it.method)));
  });
}
