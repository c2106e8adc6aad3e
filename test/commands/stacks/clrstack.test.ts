import { afterEach, describe, expect, it, vi } from 'vitest';
import { BinaryLocator } from '../../../src/images/locate/binary-locator.js';
import { parseClrstack } from '../../support/clrstack.js';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../support/fixtures.js';
import { DEAD, expectReportedValues, frameOf, variableOf } from '../../support/reported-variables.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const stacks = committedFixture('stacks');
const on = (name, command, ...options) =>
  runSos([
    stacks.path,
    '--binaries',
    stacks.binaries,
    ...options,
    `!setthread -t ${stacks.facts.threads[name].osId}`,
    `!${command}`,
  ]);

afterEach(() => vi.restoreAllMocks());

describe('clrstack', () => {
  it("prints dotnet-dump's lines", async () => {
    // Lines in the framework depend on the PDBs that this machine has.
    const frameLines = (text) =>
      text
        .split('\n')
        .filter((line) => /^[0-9A-F]{16} /.test(line))
        .map((line) => line.replace(/ \[\/_\/.*$/, '').trimEnd());
    const withLines = await sosText(stacks.path, 'clrstack -all -nofold', '--binaries', stacks.binaries);
    expect(frameLines(withLines)).toEqual(frameLines(stacks.answer('clrstack -all')));
    expect(await sosText(stacks.path, 'clrstack -all -n', '--binaries', stacks.binaries)).not.toContain('.cs @');
  });

  it('gives the file and line where each thread says that it parked', async () => {
    const { threads } = await sosJson(stacks.path, 'clrstack -all', '--binaries', stacks.binaries);
    const parked = threads.flatMap(({ name, frames }) => {
      const index = frames.findIndex(({ method }) => method?.includes('Parking.Park('));
      // In these two the optimiser has inlined the call, or merged its statement with the one before.
      return index < 0 || ['dynamic', 'stackalloc'].includes(name) ? [] : [[name, frames[index + 1]]];
    });
    expect(parked.length).toBeGreaterThan(15);
    for (const [name, { file, line }] of parked) expect(stacks.facts.threads[name]).toMatchObject({ file, line });
  });

  it('shows the values that the program reported, and says which were optimised away', async () => {
    const result = await sosJson(stacks.path, 'clrstack -all -a', '--binaries', stacks.binaries);
    expectReportedValues(result, stacks.facts, DEAD);
    expect(variableOf(frameOf(result, 'Optimised'), 'dropped')).toEqual({
      name: 'dropped',
      type: 'System.Int32',
      location: 'optimizedAway',
    });
    expect(variableOf(frameOf(result, 'Optimised'), 'kept').location).toBe('register');
    expect(variableOf(frameOf(result, 'SpinInLeaf'), 'step')).toMatchObject({
      register: 'xmm0',
      value: Number(stacks.facts.variables.Spin.step.value),
    });
    expect(
      frameOf(result, 'Hold')
        .parameters.map(({ type }) => type)
        .slice(1),
    ).toEqual(['T', 'System.Int64', 'System.Collections.Generic.List<System.Int64>', 'System.Int32&']);
  });

  it('shows parameters with neither the app nor the runtime on disk', async () => {
    vi.spyOn(BinaryLocator.prototype, 'find').mockReturnValue(undefined);
    const { stdout } = await runSos([stacks.path, '--json', 'clrstack -all -a']);
    const locals = ['Primitives.negative', 'Primitives.price', 'Structs.pair', 'Hold.copy', 'InCatch.error'];
    expectReportedValues(JSON.parse(stdout), stacks.facts, [...DEAD, ...locals]);
  });

  it('prints a line for each variable, and -p and -l choose which', async () => {
    const { stdout } = await on('optimised', 'clrstack -p');
    expect(stdout).toMatch(/^ {8}label \(r\w+\) = 0x[0-9a-f]{16} "kept" \(System\.String\)$/m);
    expect(stdout).toMatch(/^ {8}counter \(\w+\) = 0x[0-9a-f]{16} -> 41 \(System\.Int32&\)$/m);
    expect(stdout).toContain('dropped = <optimized away> (System.Int32)');
    expect((await on('values', 'clrstack -p')).stdout).not.toContain('LOCALS');
    const locals = (await on('values', 'clrstack -l')).stdout;
    expect(locals).toMatch(/negative \(0x[0-9A-F]{16}\) = -7000/);
    expect(locals).not.toContain('PARAMETERS');
  });

  it('folds a recursion in text, and not in JSON', async () => {
    const { recursionDepth } = stacks.facts;
    const text = (await on('recursion', 'clrstack')).stdout;
    const [, repeats] = /the 2 frames above repeat (\d+) more times/.exec(text)!;
    expect(text.match(/\.P[io]ng\(/g)!.length + 2 * Number(repeats)).toBe(recursionDepth);
    expect((await on('recursion', 'clrstack', '--json')).stdout.match(/\.P[io]ng\(/g)).toHaveLength(recursionDepth);
  });

  it('takes -c and -r', async () => {
    const { osId } = stacks.facts.threads.spinner;
    const frames = parseClrstack((await on('spinner', 'clrstack -r -c 2')).stdout).get(osId)!;
    const expected = parseClrstack(stacks.answer('clrstack -all -r')).get(osId)!;
    expect(frames).toHaveLength(2);
    expect(frames[0]).toEqual(expected[0]);
    expect(frames[1].registers).toMatchObject({ rbx: expected[1].registers.rbx });
    expect(frames[1].registers).not.toHaveProperty('rax');
  });

  it('fails on a thread that is not managed', async () => {
    const { status, stdout, stderr } = await runSos([stacks.path, '!setthread 1', '!clrstack']);
    expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
    expect(stderr).toContain('is not a managed thread');
  });
});

describe.skipIf(!hasDotnet)('clrstack on a fresh dump', () => {
  it('shows the reported values on the dac engine', async () => {
    const { path, binaries, facts } = freshFixture('stacks-suspended');
    const result = await sosJson(path, 'clrstack -all -a', '--binaries', binaries, '--engine', 'dac');
    // The DAC does not lead to the layout of a generic struct.
    expectReportedValues(result, facts, [...DEAD, 'Structs.maybe', 'Structs.pair']);
  });

  it('finds each variable of a large program in the same place on both engines', async () => {
    const { path } = freshFixture('outside');
    const places = async (engine) =>
      (await sosJson(path, 'clrstack -all -a', '--engine', engine)).threads
        .flatMap(({ frames }) => frames)
        .flatMap(({ method, parameters, locals }) =>
          [...parameters, ...locals].map(({ name, location, address, register }) => ({
            method,
            name,
            location,
            address,
            register,
          })),
        );
    const builtin = await places('builtin');
    expect(builtin.filter(({ location }) => location === 'register').length).toBeGreaterThan(0);
    expect(builtin).toEqual(await places('dac'));
  });

  it('starts on the thread that crashed in native code', async () => {
    expect(await sosText(freshFixture('stacks-crash').path, 'clrstack')).toMatch(
      /"crasher"\n.*\n.*Stacks\.Program\.memset\(/,
    );
  });

  it('prints an overflowed stack in a few lines', async () => {
    const { path, facts } = freshFixture('overflow');
    const text = await sosText(path, 'clrstack');
    expect(text.split('\n').length).toBeLessThan(20);
    expect(text).toMatch(/the 3 frames above repeat \d\d,\d{3} more times/);
    for (const method of facts.cycle) expect(text).toContain(`.${method}(`);
  });
});
