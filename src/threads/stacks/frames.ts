import { hex } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import type { StackTrace } from '../../dac/access/stacks.js';
import type { ManagedProcess } from '../../heap/managed-process.js';

const traces = perOwner((clr: ManagedProcess) => memoize((osId: number) => clr.access.stacks.trace(osId)));

/** A thread's frames, innermost first. Each thread is walked once. */
export function stackOf(clr: ManagedProcess, osId: number): StackTrace {
  return traces(clr)(osId);
}

/** `stackOf`, for a result that a broken walk makes partial. */
export function reportedStackOf(clr: ManagedProcess, osId: number): StackTrace {
  const trace = stackOf(clr, osId);
  if (trace.problem) clr.reporter.partial(`the stack of thread 0x${hex(osId)} is incomplete: ${trace.problem}.`);
  return trace;
}
