// The DAC leaves out the managed frames above native code that was called without telling the runtime.
import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy, memoize } from '../../common/memo.js';
import { FrameRegisters } from '../../images/unwind/frame-registers.js';
import { nativeCodeOf } from '../../images/unwind/native-code.js';
import { processorOf } from '../../images/unwind/processors.js';
import { leaveNativeCode, mayReturnToManagedCode } from '../../images/unwind/unrecorded-call.js';
import type { DataAccess } from '../access/data-access.js';
import type { StackAccess, StackTrace } from '../access/stacks.js';
import type { Target } from '../target/target.js';

const UNRECORDED_CALL = 'the DAC leaves out the managed frames above a call that the runtime has no record of';

export interface SupplementedStacks extends StackAccess {
  /** The builtin engine, if its walk of the thread replaces the DAC's. */
  replacementFor(osId: number): DataAccess | undefined;
}

export function supplementedStacks(
  dac: DataAccess,
  target: Target,
  builtin: () => DataAccess | undefined,
): SupplementedStacks {
  const cooperative = lazy(
    () => new Set(dac.threads.list().flatMap(({ osId, isCooperative }) => (isCooperative ? [osId] : []))),
  );
  const dacTrace = memoize((osId: number) => dac.stacks.trace(osId));
  const replacementFor = memoize((osId: number): DataAccess | undefined => {
    const engine = cooperative().has(osId) ? builtin() : undefined;
    const frameCount = engine ? (ifReadable(() => engine.stacks.trace(osId).frames.length) ?? 0) : 0;
    return engine && frameCount > dacTrace(osId).frames.length ? engine : undefined;
  });
  const stacksOf = (osId: number): StackAccess => (replacementFor(osId) ?? dac).stacks;

  return {
    replacementFor,
    bounds: (osId) => dac.stacks.bounds(osId),
    registers: (osId, frame) => stacksOf(osId).registers(osId, frame),
    callerOf: (registers) => builtin()?.stacks.callerOf?.(registers),
    variables: (osId, frame) => stacksOf(osId).variables(osId, frame),
    trace(osId) {
      const replacement = replacementFor(osId);
      if (replacement) return replacement.stacks.trace(osId);
      const trace = dacTrace(osId);
      const isShort = cooperative().has(osId) && trace.problem === undefined && lacksFrames(dac, target, osId, trace);
      return isShort ? { ...trace, problem: UNRECORDED_CALL } : trace;
    },
  };
}

function lacksFrames(dac: DataAccess, target: Target, osId: number, { frames }: StackTrace): boolean {
  const { dump, memory } = target;
  const thread = dump.threads.find((each) => each.osId === osId);
  const isManaged = (ip: Address): boolean => ifReadable(() => dac.code.codeAt(ip)) !== undefined;
  if (!thread || isManaged(thread.instructionPointer)) return false;
  const start = FrameRegisters.ofThread({ processor: processorOf(dump), memory, thread });
  const exit = leaveNativeCode(nativeCodeOf(target), { registers: start, isActive: true }, isManaged);
  const first = frames.findIndex(({ runtimeFrame }) => !runtimeFrame);
  const innermost =
    first < 0
      ? (dac.stacks.bounds(osId)?.end ?? Infinity)
      : Math.min(frames[first].sp, frames[Math.max(first - 1, 0)].sp);
  if (exit.kind === 'end') return mayReturnToManagedCode(exit.last, innermost, isManaged);
  return exit.caller.sp < innermost;
}
