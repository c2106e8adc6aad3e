// A debugger on Windows hears of an exception twice: when it is thrown, and again if nothing handles it. The dump does
// not say at which of the two it was taken, but at the second the runtime has already searched the stack.
import { type ManagedException, thrownOn } from '../../../bcl/exceptions/exceptions.js';
import type { ManagedThread } from '../../../threads/managed-thread.js';
import { fatalErrorOn } from './fatal-exceptions.js';
import { WindowsCode } from './fault-names.js';
import type { Fault } from './fault.js';

/** The runtime takes an access below this address for one through null, and any other as fatal. */
const NULL_AREA = 0x1_0000n;

const TYPES_OF_FAULTS = new Map([
  [WindowsCode.accessViolation, 'System.NullReferenceException'],
  [WindowsCode.divideByZero, 'System.DivideByZeroException'],
  [WindowsCode.integerOverflow, 'System.OverflowException'],
]);

export interface FirstChance {
  readonly kind: 'first-chance';
  readonly thread: ManagedThread;
  readonly fault: Fault;
  readonly type: string;
  /** Undefined for a fault of the processor, of which the runtime has yet to make an exception. */
  readonly exception?: ManagedException;
}

/** For a fault that no unhandled exception explains. */
export function firstChanceOn(thread: ManagedThread, fault: Fault): FirstChance | undefined {
  const { dump } = thread.clr;
  if (dump.os !== 'windows' || !dump.exception || fatalErrorOn(thread)) return undefined;
  const found = { kind: 'first-chance', thread, fault } as const;
  if (fault.code === WindowsCode.managedException) {
    const exception = thrownOn(thread).lastThrown;
    return exception && { ...found, type: exception.object.type.runtimeName, exception };
  }
  // A thread is in cooperative mode while it runs managed code, or a helper such as the write barrier.
  const type = thread.record.isCooperative && (fault.address ?? 0n) < NULL_AREA && TYPES_OF_FAULTS.get(fault.code);
  return type ? { ...found, type } : undefined;
}
