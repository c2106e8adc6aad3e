import { beforeAll, describe, expect, it } from 'vitest';
import { openDump } from '../../../src/index.js';
import { hasCommittedRuntime } from '../../support/dac.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, type FreshFixture, freshFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';
import { patchedDump } from '../../support/patched-dump.js';
import { withRegisters } from '../../support/patched-registers.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const STUB_PAGE_SIZE = 0x4000;
const hex = (value: number) => `0x${value.toString(16)}`;
const lastLine = (text: string) => text.trimEnd().split('\n').at(-1);

describe('followstub without .NET', () => {
  const { path, facts } = committedFixture('objects');

  /** The slots of System.Object that have an entry point. */
  async function precodes() {
    const { session, clr } = await openProcess(path, 'builtin');
    const slots = clr.access.code.slots(clr.types.wellKnown().object).filter(({ entryPoint }) => entryPoint !== 0);
    await session.close();
    return slots;
  }

  it.skipIf(!hasCommittedRuntime)("leads from each entry point of System.Object to that slot's method", async () => {
    const slots = await precodes();
    expect(slots.length).toBeGreaterThanOrEqual(4);
    for (const { entryPoint, methodDesc } of slots) {
      expect(await sosJson(path, `followstub ${hex(entryPoint)}`)).toMatchObject({ methodDesc: hex(methodDesc) });
    }
  });

  it('is suggested by a command that was given a stub', async () => {
    const [{ entryPoint }] = await precodes();
    expect((await runSos([path, `dumpil ${hex(entryPoint)}`])).stderr).toContain('it is a stub (try followstub)');
  });

  it('reports a cycle, in the command and in the library', async () => {
    const [first, second] = (await precodes()).map(({ entryPoint }) => entryPoint);
    const memory: [number, number][] = [
      [first + STUB_PAGE_SIZE, second],
      [second + STUB_PAGE_SIZE, first],
    ];
    const damaged = await patchedDump(path, memory);
    const { status, stdout, stderr } = await runSos([damaged, `followstub ${hex(first)}`]);
    expect([status, stdout.match(/fixup precode/g)?.length]).toEqual([4, 2]);
    expect(stderr).toContain('cycle');

    const dump = await openDump(damaged);
    const runtime = await dump.runtime();
    expect(() => {
      for (let step = runtime.followStub(first); step.flag === 'intermediate';) {
        step = runtime.followStub(step.address, step.buffer);
      }
    }).toThrow('cycle');
    await dump.close();
  });

  it('says what is there instead of a stub', async () => {
    const { status, stdout, stderr } = await runSos([path, `followstub ${facts.objects.intArray.address}`]);
    expect([status, stdout]).toEqual([1, '']);
    expect(stderr).toMatch(/is not a stub: it is an object of type System\.Int32\[\]/);
  });
});

describe.skipIf(!hasDotnet).each(['builtin', 'dac'] as const)('stubs for users of the %s engine', (engine) => {
  let fixture: FreshFixture;
  beforeAll(() => void (fixture = freshFixture('stubs')), 120_000);
  const text = (command: string, path = fixture.path) => sosText(path, command, '--engine', engine);
  const stub = (name: string) => fixture.facts.stubs[name].address;

  it('prints each hop with its kind, and ends with the method', async () => {
    const lines = (await text(`followstub ${stub('counted')}`)).trimEnd().split('\n');
    expect(lines.slice(1).map((line) => line.replace(/^0+/, '0x').replace(/ +/g, ' '))).toEqual([
      `${stub('counted')} fixup precode Stubs.Targets.Counted()`,
      `${stub('callCounting')} call counting stub Stubs.Targets.Counted()`,
      `${fixture.facts.countedCode} managed code Stubs.Targets.Counted()`,
      'Target: Stubs.Targets.Counted()',
    ]);
  });

  it('names a method without code, and says so', async () => {
    expect(lastLine(await text(`followstub ${stub('cold')}`))).toBe(
      'Target: Stubs.Targets.Cold(), which has no code yet.',
    );
  });

  it('takes the receiver from -this, and asks for it otherwise', async () => {
    expect(await text(`followstub ${stub('resolve')}`)).toMatch(
      /IShape\.Sides\(\), which depends on the receiver.*-this/,
    );
    const given = await text(`followstub -this ${fixture.facts.objects.triangle} ${stub('resolve')}`);
    expect(lastLine(given)).toBe('Target: Stubs.Triangle.Sides()');
  });

  it('uses the registers of a thread that stands at the stub', async () => {
    const registers = { rip: Number(stub('dispatch')), rdi: Number(fixture.facts.objects.triangle) };
    const path = await withRegisters(fixture.path, registers);
    expect(lastLine(await text(`followstub ${stub('dispatch')}`, path))).toBe('Target: Stubs.Triangle.Sides()');

    const dump = await openDump(path, { engine });
    const runtime = await dump.runtime();
    expect(runtime.getAddressType(registers.rip)).toBe('runtimeStub');
    let step = runtime.followStub2(dump.threads[0], registers.rip);
    while (step.flag === 'intermediate') step = runtime.followStub2(dump.threads[0], step.address, step.buffer);
    expect(step).toMatchObject({ end: 'code', method: 'Stubs.Triangle.Sides()' });
    await dump.close();
  });

  it('lets ip2md resolve function pointers', async () => {
    for (const name of ['cold', 'counted', 'reversePInvoke']) {
      const found = await sosJson(fixture.path, `ip2md ${stub(name)}`, '--engine', engine);
      expect(found.methodDesc).toBe(fixture.facts.stubs[name].methodDesc);
    }
  });

  it('shows what each kind of delegate calls', async () => {
    const { objects } = fixture.facts;
    const age = ['instance', objects.dog, 'Stubs.Animal.Age()'];
    const legs = ['instance', objects.dog, 'Stubs.Dog.Legs()'];
    const measure = ['closedStatic', expect.any(String), 'Stubs.Targets.Measure(System.String)'];
    const expected = {
      open: [['static', null, 'Stubs.Targets.Add(Int32, Int32)']],
      instance: [age],
      overridden: [legs],
      closed: [measure],
      boxed: [['instance', expect.any(String), 'Stubs.Line.Sides()']],
      wide: [['closedStatic', expect.any(String), 'Stubs.Targets.Widen(System.String)']],
      openInstance: [['openInstance', null, 'Stubs.Animal.Age()']],
      openVirtual: [['openVirtual', null, 'Stubs.Animal.Legs()']],
      openInterface: [['openVirtual', null, 'Stubs.IShape.Sides()']],
      dynamic: [['static', null, 'DynamicClass.Emitted(Int32)']],
      multicast: [age, measure, legs],
      native: [['native', null, expect.stringMatching(/^libc\.so\.6\+0x/)]],
    };
    const stdin = Object.keys(expected)
      .map((name) => objects[name])
      .join('\n');
    const { stdout, stderr } = await runSos([fixture.path, '--engine', engine, '--format', 'jsonl', 'dumpdelegate -'], {
      stdin,
    });
    const calls = stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(stderr).toBe('');
    expect(calls.map(({ kind, target, method }) => [kind, target, method])).toEqual(Object.values(expected).flat());
    expect(calls.at(-1).entryPoint).toBe(fixture.facts.native.abs);
  });

  it('prints an instance delegate as dotnet-dump does, and refuses another object', async () => {
    const { instance, dog } = fixture.facts.objects;
    const theirs = fixture.answer(`dumpdelegate ${instance}`);
    expect((await text(`dumpdelegate ${instance}`)).trim().toLowerCase()).toBe(theirs.trim().toLowerCase());
    const { status, stderr } = await runSos([fixture.path, '--engine', engine, `dumpdelegate ${dog}`]);
    expect([status, stderr]).toEqual([
      1,
      expect.stringContaining('is not a delegate: it is an object of type Stubs.Dog'),
    ]);
  });
});
