import { ifReadable } from '../common/errors.js';
import { type Address, hex } from '../common/hex.js';
import { memoize, perOwner } from '../common/memo.js';
import type { FrameRecord, StackTrace } from '../dac/access/stacks.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { reportUnnamedMethod } from './methods.js';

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

const names = perOwner((clr: ManagedProcess) =>
  memoize((methodDesc: Address) => clr.access.code.methodName(methodDesc)),
);

/** As `clrstack` prints it. A method whose metadata is missing gets a stand-in, and makes the result partial. */
export function methodLabel(clr: ManagedProcess, methodDesc: Address): string {
  const name = names(clr)(methodDesc);
  if (name === undefined) reportUnnamedMethod(clr, methodDesc);
  return name ?? `<method_${hex(methodDesc)}>`;
}

const knownNames = perOwner((clr: ManagedProcess) =>
  memoize((methodDesc: Address) => ifReadable(() => clr.access.code.methodName(methodDesc))),
);

/** For recognising a frame. Unlike with `methodLabel`, a missing name is empty, and no loss. */
export function frameName(clr: ManagedProcess, { methodDesc }: Pick<FrameRecord, 'methodDesc'>): string {
  return (methodDesc !== 0 && knownNames(clr)(methodDesc)) || '';
}
