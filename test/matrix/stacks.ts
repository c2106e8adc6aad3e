// Frames, registers, variables, native frames and the objects on a stack.
import { describe, expect, it } from 'vitest';
import type { ManagedProcess } from '../../src/heap/managed-process.js';
import { parseClrstack } from '../support/clrstack.js';
import { DEAD, expectReportedValues, frameOf, variableOf } from '../support/reported-variables.js';
import type { MatrixDump, MatrixEntry } from './harness.js';

const liveThreads = ({ access }: ManagedProcess) => access.threads.list().flatMap(({ osId }) => (osId ? [osId] : []));

export function stacks(entry: MatrixEntry): void {
  // The stacks program stops threads in every kind of place. Where less is at stake, a dump that is made anyway will do.
  const isThorough =
    entry.shows === 'version' ||
    entry.kind === 'mini' ||
    entry.platform === 'win-x64' ||
    (entry.shows === 'patch' && entry.major < 10);
  const dump = () => entry.dump(isThorough ? 'stacks' : 'objects');

  describe('stacks', () => {
    if (!entry.hasDac || entry.engine === 'dac') againstDotnetDump(dump);
    else againstDac(dump);
    if (entry.source === 'foreign') shopVariables(entry, dump);
    else if (entry.shows === 'version') stacksVariables(entry, dump);
    if (entry.source === 'foreign' && (entry.needsBinaries || entry.platform === 'win-x86')) shopLines(dump);

    it('has every frame inside the bounds of its stack', async () => {
      const clr = await dump().clr();
      for (const osId of liveThreads(clr)) {
        const { start, end } = clr.access.stacks.bounds(osId)!;
        const managed = clr.access.stacks.trace(osId).frames.filter(({ runtimeFrame }) => !runtimeFrame);
        expect(managed.filter(({ sp }) => sp < start || sp >= end)).toEqual([]);
        expect(end - start).toBeLessThanOrEqual(2 ** 30);
      }
    });

    it('merges the stacks, and shows the registers', async () => {
      const { stdout } = await dump().run('pstacks');
      expect(stdout).toMatch(/^ +1 .*Main/m);
      const { osId, registers } = await dump().json('registers');
      const { stackPointer } = (await dump().clr()).dump.threads.find((thread) => thread.osId === osId)!;
      const sp = registers.find(({ name }) => /^[er]?sp$/.test(name));
      if (entry.kind !== 'crash') expect(Number(sp.value)).toBe(stackPointer);
    });

    // musl has no unwind data, and the Windows libraries that a heap dump leaves out are not at hand.
    if (entry.platform !== 'linux-musl-x64' && !(entry.platform === 'win-x64' && entry.kind === 'heap'))
      nativeFrames(entry, dump);
  });
}

function againstDotnetDump(dump: () => MatrixDump): void {
  it("has the frames of dotnet-dump's clrstack -all", async () => {
    const { stdout } = await dump().run('clrstack -all -n -nofold');
    const expected = parseClrstack(dump().answer('clrstack -all'));
    expect([...expected.values()].flat().length).toBeGreaterThan(15);
    expect(parseClrstack(stdout)).toEqual(expected);
    expect(stdout).not.toContain('<incomplete');
  });
}

function againstDac(dump: () => MatrixDump): void {
  it("has the DAC's frames, registers and stack bounds", async () => {
    const describeAll = (clr: ManagedProcess) => {
      const { stacks } = clr.access;
      return liveThreads(clr).map((osId) => {
        const { frames, problem } = stacks.trace(osId);
        // Past the ends of a deep recursion the frames are all alike.
        const sampled = [...frames.keys()].filter((index) => index < 12 || index >= frames.length - 3);
        const registers = sampled.map((index) => stacks.registers(osId, index));
        return { osId, problem, frames, registers, bounds: stacks.bounds(osId) };
      });
    };
    const threads = describeAll(await dump().clr());
    expect(threads.flatMap(({ problem }) => problem ?? [])).toEqual([]);
    expect(threads.flatMap(({ frames }) => frames).length).toBeGreaterThan(4);
    expect(threads).toEqual(describeAll(await dump().dac()));
  });
}

function stacksVariables(entry: MatrixEntry, dump: () => MatrixDump): void {
  it('shows the parameters that the program reported', async () => {
    const result = JSON.parse((await dump().run('clrstack -all -a', '--json')).stdout);
    // Locals have no names without the PDB, and the DAC does not lead to the layout of a generic struct.
    const unnamed = ['Primitives.negative', 'Primitives.price', 'Structs.pair', 'Hold.copy', 'InCatch.error'];
    const { facts } = dump();
    // The compiler of .NET 11 takes this struct apart, and records no place for it.
    const dissolved = entry.major >= 11 ? ['Optimised.point'] : [];
    const generic = entry.engine === 'dac' ? ['Structs.maybe'] : [];
    expectReportedValues(result, facts, [...DEAD, ...unnamed, ...dissolved, ...generic]);
    if (entry.engine === 'dac') return;
    expect(variableOf(frameOf(result, 'SpinInLeaf'), 'step').value).toBe(Number(facts.variables.Spin.step.value));
  });

  it('finds the objects that a stack mentions', async () => {
    const { threads, variables } = dump().facts;
    const { stdout } = await dump().run('!dso', `!setthread -t ${threads.optimised.osId}`);
    expect(stdout).toContain(`System.String = "${variables.Optimised.label.value}"`);
  });
}

function shopLines(dump: () => MatrixDump): void {
  it('has the source lines that dotnet-dump shows', async () => {
    const withLines = (text: string) => [...text.matchAll(/^\w+ \w+ Shop\..* @ \d+\]/gm)].map(String).sort();
    const expected = withLines(dump().answer('clrstack -all'));
    expect(expected.length).toBeGreaterThan(4);
    expect(withLines((await dump().run('clrstack -all -nofold')).stdout)).toEqual(expected);
  });
}

function shopVariables(entry: MatrixEntry, dump: () => MatrixDump): void {
  it('shows the locks that syncblk lists as parameters, and among the objects on the stack', async () => {
    const locks = [
      ...dump()
        .answer('syncblk')
        .matchAll(/([0-9a-f]{8,16}) (Shop\.\w+)/g),
    ].map(([, address]) => BigInt(`0x${address}`));
    expect(locks).toHaveLength(2);
    const result = JSON.parse((await dump().run('clrstack -all -p', '--json')).stdout);
    const { osId } = result.threads.find((thread) => frameOf({ threads: [thread] }, 'Transfer'));
    const [first, second] = frameOf(result, 'Transfer').parameters;
    expect([first, second].map(({ value }) => BigInt(value)).sort()).toEqual(locks.sort());
    // Without funclets, a catch block runs in its method's own frame, and the frames that threw are gone.
    if (entry.platform !== 'win-x86' || entry.major >= 10)
      expect(frameOf(result, 'Program\\.Parse').parameters[0].display).toBe('"twelve"');
    const { stdout } = await dump().run('!dso', `!setthread -t ${osId}`);
    for (const lock of locks) expect(stdout).toContain(`${lock.toString(16)} Shop.`);
  });
}

function nativeFrames(entry: MatrixEntry, dump: () => MatrixDump): void {
  // Native unwinding and the runtime's Frames are independent, so each vouches for the other where they meet.
  it.skipIf(entry.lacksRuntimeFiles)('unwinds native code up to each managed frame', async () => {
    const { threads } = JSON.parse((await dump().run('clrstack -all -f -n', '--json')).stdout);
    const frames = threads.flatMap(({ frames }) => frames);
    // A heap dump may lack the tables of a library whose file is gone.
    const problems = frames.flatMap(({ problem }) => problem ?? []);
    const unexpected = problems.filter((problem) => !/lacks the unwind data of (?!(lib)?coreclr)/.test(problem));
    // On x86 a caller is found by the way to a `ret`. The finalizer's loop has none, nor has what calls a catch funclet.
    const endless = entry.platform !== 'win-x86' ? 0 : entry.major < 10 ? 1 : 3;
    expect(unexpected).toEqual(Array(endless).fill(expect.stringContaining('followed to its return')));
    expect(frames.filter(({ native }) => native?.module).length).toBeGreaterThan(10);
  });
}
