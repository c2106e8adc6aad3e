import type { Address } from '../common/hex.js';
import type { MethodRecord } from '../dac/access/code.js';
import type { StubTrace } from '../dac/access/stubs.js';
import type { ManagedProcess } from '../heap/managed-process.js';

export interface MethodBehind {
  readonly method: MethodRecord;
  /** How the address leads to the method. The trace has no hops if the address lies in the method's own code. */
  readonly trace: StubTrace;
}

/** The method that a code address or a function pointer stands for, whether or not it has been compiled. */
export function methodBehind(clr: ManagedProcess, address: Address): MethodBehind | undefined {
  const trace = clr.access.stubs.trace(address);
  const method = trace.methodDesc === 0 ? undefined : clr.access.code.method(trace.methodDesc);
  return method && { method, trace };
}
