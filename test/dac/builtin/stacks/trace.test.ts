import { afterEach, describe, expect, it, vi } from 'vitest';
import { BinaryLocator } from '../../../../src/images/locate/binary-locator.js';
import { parseClrstack, withoutSwapped } from '../../../support/clrstack.js';
import { hasDotnet } from '../../../support/dotnet.js';
import { committedFixture, freshFixture } from '../../../support/fixtures.js';
import { openProcess } from '../../../support/open-process.js';

async function withProcess(path, engine, use) {
  const { session, clr } = await openProcess(path, engine);
  try {
    return use(clr);
  } finally {
    await session.close();
  }
}

/** Returns the kinds of runtime frame that were met. */
function expectFramesOfDotnetDump({ path, answer }, engine) {
  const expected = parseClrstack(answer('clrstack -all -r'));
  return withProcess(path, engine, ({ access: { stacks, threads, code } }) => {
    const osIds = threads.list().map(({ osId }) => osId);
    expect(osIds.filter((osId) => osId !== 0)).toEqual([...expected.keys()]);
    for (const [osId, printed] of expected) {
      const { frames, problem } = stacks.trace(osId);
      const actual = frames.map(({ sp, ip, runtimeFrame, methodDesc }, index) => ({
        sp,
        ip,
        runtimeFrame,
        method: methodDesc === 0 ? '' : code.methodName(methodDesc),
        // dotnet-dump also prints the registers that are lost.
        registers: { ...printed[index]?.registers, ...withoutSwapped(stacks.registers(osId, index)) },
      }));
      // dotnet-dump loses the managed frames of a thread in a call without a transition.
      if (actual[0]?.method === 'Stacks.Program.HangInCooperativeMode()') {
        expect(actual.filter(({ runtimeFrame }) => runtimeFrame).map(({ sp }) => sp)).toEqual(
          printed.map(({ sp }) => sp),
        );
        expect(problem).toBeUndefined();
      } else expect({ osId, problem, frames: actual }).toEqual({ osId, frames: printed });
    }
    return [...expected.values()].flat().map(({ runtimeFrame }) => runtimeFrame);
  });
}

afterEach(() => vi.restoreAllMocks());

describe('the builtin engine, with neither the app nor the runtime on disk', () => {
  it('walks every thread as dotnet-dump does', async () => {
    vi.spyOn(BinaryLocator.prototype, 'find').mockReturnValue(undefined);
    const kinds = await expectFramesOfDotnetDump(committedFixture('stacks'), 'builtin');
    expect(kinds).toEqual(
      expect.arrayContaining([
        'PrestubMethodFrame',
        'StubDispatchFrame',
        'SoftwareExceptionFrame',
        'FaultingExceptionFrame',
      ]),
    );
  });
});

describe('the builtin engine', () => {
  const { path, facts } = committedFixture('stacks');
  const osIdOf = (name) => facts.threads[name].osId;

  /** Makes one word of the dump read differently. */
  function overwrite({ memory }, address, value) {
    const pointer = memory.pointer.bind(memory);
    vi.spyOn(memory, 'pointer').mockImplementation((at) => (at === address ? value : pointer(at)));
  }

  it('calls a frame active only where it was stopped or faulted', () =>
    withProcess(path, 'builtin', ({ access: { stacks, code } }) => {
      const active = (name) =>
        stacks
          .trace(osIdOf(name))
          .frames.flatMap(({ isActive, methodDesc }) => (isActive ? [code.methodName(methodDesc)] : []));
      expect(active('spinner')).toEqual([expect.stringContaining('SpinInLeaf')]);
      expect(active('fault-catch')).toEqual([expect.stringContaining('Dereference')]);
      expect(active('in-catch')).toEqual([]);
    }));

  it('knows only the registers that were saved', () =>
    withProcess(path, 'builtin', ({ access: { stacks } }) => {
      const known = (name, index) => Object.keys(stacks.registers(osIdOf(name), index)).sort();
      expect(known('spinner', 0)).toHaveLength(17);
      expect(known('pinvoke', 2)).toEqual(['rbp', 'rip', 'rsp']);
      expect(known('pinvoke', 3)).toEqual(['r12', 'r13', 'r14', 'r15', 'rbp', 'rbx', 'rip', 'rsp']);
    }));

  it('has no frames for a thread that the runtime does not know', () =>
    withProcess(path, 'builtin', ({ access }) => expect(access.stacks.trace(1)).toEqual({ frames: [] })));

  it.each([
    ['a Frame that leads to itself', 'Frame.Next', (frame) => frame, /cycle/],
    ['a Frame that leads to garbage', 'Frame.Next', (frame) => frame + 8, /no known kind/],
    ['a stack pointer outside the dump', 'InlinedCallFrame.CallSiteSP', () => 0x1000, /does not hold the memory/],
  ])('ends at %s, and keeps the frames before it', (_, field, damaged, problem) =>
    withProcess(path, 'builtin', (clr) => {
      const { stacks, structs } = clr.access;
      const whole = stacks.trace(osIdOf('sleeper')).frames;
      overwrite(clr, whole[0].sp + structs.offset(field), damaged(whole[0].sp));
      const broken = stacks.trace(osIdOf('sleeper'));
      expect(broken.problem).toMatch(problem);
      expect(broken.frames[0]).toEqual(whole[0]);
    }),
  );

  it('ends where a frame pointer leads down the stack', () =>
    withProcess(path, 'builtin', (clr) => {
      const { stacks, code } = clr.access;
      const frames = [...stacks.walk(osIdOf('stackalloc'))];
      const { registers } = frames.find(
        ({ block }) => block && code.methodName(block.methodDesc).includes('AllocateOnStack'),
      );
      overwrite(clr, registers.savedAt(registers.machine.processor.framePointer), registers.sp - 0x100);
      const { frames: kept, problem } = stacks.trace(osIdOf('stackalloc'));
      expect(problem).toMatch(/does not lie above/);
      expect(kept.at(-1).ip).toBe(registers.ip);
    }));
});

describe.skipIf(!hasDotnet).each(['builtin', 'dac'])('the %s engine', (engine) => {
  it.each(['stacks-crash', 'outside', 'objects-mini'])('walks every thread of %s as dotnet-dump does', (name) =>
    expectFramesOfDotnetDump(freshFixture(name), engine),
  );

  it('walks the threads that a collection has interrupted', async () => {
    expect(await expectFramesOfDotnetDump(freshFixture('stacks-suspended'), engine)).toContain('RedirectedThreadFrame');
  });
});

describe.skipIf(!hasDotnet)('both engines', () => {
  it.each(['stacks-suspended', 'outside'])('agree on active frames, known registers and bounds in %s', async (name) => {
    const describeAll = ({ access: { stacks, threads } }) =>
      threads.list().map(({ osId }) => ({
        bounds: stacks.bounds(osId),
        frames: stacks.trace(osId).frames.map((frame, index) => [frame, stacks.registers(osId, index)]),
      }));
    const { path } = freshFixture(name);
    expect(await withProcess(path, 'builtin', describeAll)).toEqual(await withProcess(path, 'dac', describeAll));
  });

  it('walk an overflowed stack whole, and alike', async () => {
    const { path } = freshFixture('overflow');
    const walk = ({ access: { stacks }, dump, memory }) => {
      const { osThreadId } = dump.exception;
      const { frames, problem } = stacks.trace(osThreadId);
      const [{ location }] = stacks.variables(osThreadId, 2);
      return { count: frames.length, problem, depth: memory.i32(location.address), text: JSON.stringify(frames) };
    };
    const { text, count, problem, depth } = await withProcess(path, 'builtin', walk);
    expect(problem).toBeUndefined();
    expect(depth).toBeGreaterThan(200_000);
    // Two frames come before the one that was asked, and three start the thread.
    expect(count).toBe(2 + depth + 1 + 3);
    expect((await withProcess(path, 'dac', walk)).text === text).toBe(true);
  });
});
