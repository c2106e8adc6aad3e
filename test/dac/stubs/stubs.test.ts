import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import type { ModuleRecord } from '../../../src/dac/access/modules.js';
import type { StubCall, StubTrace } from '../../../src/dac/access/stubs.js';
import type { ManagedProcess } from '../../../src/heap/managed-process.js';
import { importCells } from '../../../src/images/pe/ready-to-run.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';

const ENGINES = ['builtin', 'dac'] as const;
const CASES = ENGINES.flatMap((engine) => (['heap', 'full'] as const).map((kind) => ({ engine, kind })));

const kinds = ({ hops }: StubTrace) => hops.map(({ kind }) => kind);

describe.skipIf(!hasDotnet).each(CASES)('stubs in a $kind dump, on the $engine engine', ({ engine, kind }) => {
  let facts: any;
  let clr: ManagedProcess;
  let core: ModuleRecord;
  let close: () => Promise<void>;
  beforeAll(async () => {
    const fixture = freshFixture('stubs');
    const opened = await openProcess(kind === 'heap' ? fixture.path : fixture.twinPath!, engine);
    [facts, clr, close] = [fixture.facts, opened.clr, () => opened.session.close()];
    [core] = clr.access.modules.list();
  }, 120_000);
  afterAll(() => close());

  const address = (name: string) => Number(facts.stubs[name].address);
  const method = (name: string) => Number(facts.stubs[name].methodDesc);
  const object = (name: string) => Number(facts.objects[name]);
  const trace = (name: string, call?: StubCall) => clr.access.stubs.trace(address(name), call);
  const nameOf = ({ methodDesc }: StubTrace) => clr.access.code.methodName(methodDesc);

  it.each([
    ['cold', 'fixupPrecode', 'noCode'],
    ['compiled', 'fixupPrecode', 'code'],
    ['dynamic', 'fixupPrecode', 'code'],
    ['unmanagedCallersOnly', 'fixupPrecode', 'code'],
    ['callCounting', 'callCounting', 'code'],
    ['returnBuffer', 'returnBuffer', 'code'],
    ['reversePInvoke', 'reversePInvoke', 'code'],
    ['idleReversePInvoke', 'reversePInvoke', 'noCode'],
    ['boundPInvoke', 'stubPrecode', 'code'],
    ['unboundPInvoke', 'stubPrecode', 'noCode'],
    ['dispatch', 'dispatch', 'code'],
  ])('follows %s to the method that the program named', (name, first, end) => {
    expect(trace(name)).toMatchObject({ end, methodDesc: method(name) });
    expect(kinds(trace(name))[0]).toBe(first);
    expect(clr.access.stubs.getAddressType(address(name))).toBe('runtimeStub');
  });

  it('passes a call counting stub on the way to the first code of a method', () => {
    expect(kinds(trace('counted'))).toEqual(['fixupPrecode', 'callCounting']);
    expect(trace('counted').address).toBe(Number(facts.countedCode));
    expect(clr.access.stubs.getAddressType(Number(facts.countedCode) + 1)).toBe('managedMethod');
  });

  it('follows unboxing and instantiating thunks to the code that they wrap', () => {
    for (const [name, thunk, target] of [
      ['unboxing', 'unboxing', /^Stubs\.Line\.Sides\(\)/],
      ['unboxingGeneric', 'unboxing', /^Stubs\.Cell`1\[\[System\.__Canon.*\.Sides\(\)/],
      ['instantiating', 'instantiating', /^Stubs\.Targets\.Generic\[\[System\.__Canon/],
    ] as const) {
      expect(trace(name).hops.slice(0, 2)).toMatchObject([{ methodDesc: method(name) }, { kind: thunk }]);
      expect(trace(name).end).toBe('code');
      expect(nameOf(trace(name))).toMatch(target);
    }
  });

  it('follows a jump stub to a helper of the runtime', () => {
    const found = clr.access.stubs.trace(Number(facts.jump.address));
    expect(found).toMatchObject({ hops: [{ kind: 'jump' }], end: 'native', address: Number(facts.jump.target) });
  });

  it('gives the native function of a P/Invoke, also from its import precode', () => {
    expect(trace('boundPInvoke').hops[0].nativeTarget).toBe(Number(facts.native.getpid));
    const importOf = (name: string) =>
      [2, 3, 4, 5, 6]
        .map((word) => clr.access.stubs.trace(clr.memory.pointer(method(name) + word * 8)))
        .find((found) => kinds(found)[0] === 'pinvokeImport');
    expect(importOf('boundPInvoke')).toMatchObject({ end: 'native', address: Number(facts.native.getpid) });
    expect(importOf('unboundPInvoke')).toMatchObject({ end: 'unbound', methodDesc: method('unboundPInvoke') });
  });

  it('tells a callback whose delegate was collected, and still names its method', () => {
    expect(trace('collectedReversePInvoke').hops[0].isCollected).toBe(true);
    expect(trace('collectedReversePInvoke').methodDesc).toBe(method('collectedReversePInvoke'));
    expect(trace('reversePInvoke').hops[0].isCollected).toBe(false);
  });

  it.each(['lookup', 'dispatch', 'resolve'])('sends each receiver of a %s stub to its own method', (name) => {
    const reached = (receiver: string) => trace(name, { receiver: object(receiver) }).methodDesc;
    expect(kinds(trace(name))[0]).toBe(name);
    expect(reached('square')).toBe(method('dispatch'));
    expect(reached('triangle')).toBe(method('resolve'));
    expect(reached('pentagon')).toBe(Number(facts.methods['Pentagon.Sides']));
    expect(reached('star')).toBe(Number(facts.methods['Star.Sides']));
    expect(() => reached('dog')).toThrow('does not implement Stubs.IShape');
  });

  it('names the interface method of a stub that has no receiver', () => {
    for (const name of ['lookup', 'resolve']) {
      expect(trace(name)).toMatchObject({ end: 'needsReceiver', methodDesc: method('lookup') });
    }
  });

  it('follows a virtual call through the class of its receiver', () => {
    expect(trace('virtualLookup', { receiver: object('dog') }).methodDesc).toBe(method('virtualLookup'));
  });

  it('follows a shuffle thunk through its delegate', () => {
    expect(trace('shuffle')).toMatchObject({ hops: [{ kind: 'shuffle' }], end: 'needsReceiver' });
    expect(trace('shuffle', { receiver: object('open') }).methodDesc).toBe(method('shuffle'));
    expect(trace('longShuffle', { receiver: object('many') }).methodDesc).toBe(method('longShuffle'));
    expect(() => trace('shuffle', { receiver: object('dog') })).toThrow('not a static or open delegate');
  });

  it('steps through a delegate to an interface method, whose receiver is the second argument', () => {
    const delegate = object('openInterface');
    const task = { registers: { rdi: BigInt(delegate), rsi: BigInt(object('triangle')) } };
    const { stubs } = clr.access;
    const steps = [stubs.followStub2(task, Number(facts.openInterfaceEntry))];
    while (steps.at(-1)!.flag === 'intermediate') {
      steps.push(stubs.followStub2(task, steps.at(-1)!.address, steps.at(-1)!.buffer));
    }
    expect(steps.slice(0, 3).map((step) => step.kind)).toEqual(['shuffle', 'lookup', 'fixupPrecode']);
    expect(steps.at(-1)).toMatchObject({ end: 'code', methodDesc: method('resolve') });
  });

  it('refuses a step that needs a task, has a strange buffer, or starts at no stub', () => {
    const { stubs } = clr.access;
    for (const name of ['dispatch', 'resolve', 'lookup', 'shuffle']) {
      expect(() => stubs.followStub(address(name))).toThrow('depends on the receiver');
    }
    expect(() => stubs.followStub(address('compiled'), new Uint8Array(64))).toThrow('buffer');
    expect(() => stubs.followStub(Number(facts.countedCode))).toThrow('no stub starts');
  });

  it('takes no copy of a stub, and no middle of one, for a stub', () => {
    for (const decoy of facts.decoys) expect(clr.access.stubs.getAddressType(Number(decoy))).toBe('unrecognized');
    const middles = [1, 8, 16].flatMap((offset) => [address('compiled') + offset, address('callCounting') + offset]);
    // The end of a lookup stub is, byte for byte, a jump stub.
    for (const middle of [...middles, address('lookup') + 12]) expect(clr.access.stubs.trace(middle).hops).toEqual([]);
  });

  /** The core library's cells that hold a call, `stride` apart. */
  function coreCells(stride: number, wanted: (content: number | undefined) => boolean): number[] {
    const cells = importCells(clr.images.image(core)!)!.flatMap(({ start, end, holdsCode }) =>
      Array.from({ length: holdsCode ? (end - start) / 8 : 0 }, (_, index) => core.imageBase + start + index * 8),
    );
    return cells
      .filter((cell) => wanted(clr.memory.has(cell) ? clr.memory.pointer(cell) : undefined))
      .filter((_, index) => index % stride === 0);
  }
  const isInCore = (content = 0) => content >= core.imageBase && content < core.imageBase + core.imageSize;
  const follow = (cells: number[]) =>
    cells.map((cell) => clr.access.stubs.trace(cell)).filter(({ hops }) => hops.length);

  it.runIf(kind === 'full')('names each bound import cell as the method that the runtime bound it to', () => {
    const bound = follow(coreCells(1, (content) => !!content && !isInCore(content)));
    expect(bound.filter(({ end }) => end === 'unknown')).toEqual([]);
    expect(bound.flatMap(kinds)).toEqual(expect.arrayContaining(['vtable', 'dispatch', 'dynamicHelper']));
    // A string's constructors are implemented by methods named Ctor.
    const direct = bound.filter(
      ({ hops }) => hops[1]?.kind === 'fixupPrecode' && !hops[0].importName!.includes('String..ctor'),
    );
    const plain = (name: string) => name.replace(/\(.*|`\d+/g, '').replace(/(?<=\w)(<.*>|\[\[.*\]\])/, '');
    expect(direct.length).toBeGreaterThan(100);
    expect(direct.map(({ hops }) => plain(hops[0].importName!))).toEqual(direct.map((found) => plain(nameOf(found)!)));
  });

  it.runIf(kind === 'full')('follows a vtable stub to the override of its receiver', () => {
    const cell = follow(coreCells(1, (content) => !!content && !isInCore(content))).find(
      ({ hops }) => hops[0].importName === 'System.Object.ToString()' && hops[1].kind === 'vtable',
    )!;
    const found = clr.access.stubs.trace(cell.hops[0].address, { receiver: object('dog') });
    expect(found.methodDesc).toBe(Number(facts.methods.ToString));
  });

  it.runIf(kind === 'full')('names unbound cells, and a delay-load thunk from the registers of its caller', () => {
    const unbound = follow(coreCells(97, isInCore)).filter((found) => kinds(found)[1] === 'delayLoad');
    expect(unbound.length).toBeGreaterThan(200);
    expect(unbound.filter(({ hops, end }) => end !== 'unbound' || !hops[0].importName)).toEqual([]);
    // The first cells are those of virtual calls, which pass the cell in r11.
    const [cell, thunk] = unbound[0].hops;
    const { hops } = clr.access.stubs.trace(thunk.address, { registers: { r11: BigInt(cell.address) } });
    expect(hops).toMatchObject([{ kind: 'delayLoad', importName: cell.importName }]);
  });

  it.runIf(kind === 'heap')('names import cells whose content the dump lacks', () => {
    const lacking = follow(coreCells(97, (content) => content === undefined));
    expect(lacking.length).toBeGreaterThan(100);
    expect(lacking.filter(({ hops, end }) => end !== 'missing' || !hops[0].importName)).toEqual([]);
  });
});
