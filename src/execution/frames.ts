import { memoize, perOwner } from '../common/memo.js';
import type { StackTrace } from '../dac/access/stacks.js';
import type { ManagedProcess } from '../heap/managed-process.js';

const traces = perOwner((clr: ManagedProcess) => memoize((osId: number) => clr.access.stacks.trace(osId)));

/** A thread's frames, innermost first. Each thread is walked once. */
export function stackOf(clr: ManagedProcess, osId: number): StackTrace {
  return traces(clr)(osId);
}
