import { ifReadable } from '../../common/errors.js';
import { failFastOf } from '../../execution/exceptions/fail-fast.js';
import { type ManagedThread, managedThreads } from '../../execution/threads.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { CrashFinding } from './crash-findings.js';
import { fatalErrorOn, unhandledOn } from './endings.js';
import { WindowsCode } from './fault-names.js';
import { type Fault, faultOf } from './fault.js';
import { failFast, unhandledException } from './managed-crashes.js';
import { nativeCrash } from './native-crash.js';
import { outOfMemory } from './out-of-memory.js';
import { stackOverflow } from './stack-overflow.js';

/** A process ends once, so there is at most one. The signal that a managed cause raised is not a finding of its own. */
export function findCrashes(clr: ManagedProcess): CrashFinding[] {
  const fault = faultOf(clr.target);
  if (fault) {
    const thread = managedThreads(clr).find(({ record }) => record.osId === fault.osId);
    return [(thread && managedCause(thread, fault)) ?? nativeCrash(clr.target, fault, clr)];
  }
  for (const thread of managedThreads(clr)) {
    const finding = ifReadable(() => managedCause(thread) ?? fatalError(thread));
    if (finding) return [finding];
  }
  return [];
}

function managedCause(thread: ManagedThread, fault?: Fault): CrashFinding | undefined {
  const fatal = fatalErrorOn(thread);
  if (fatal === 'stackOverflow' || fault?.code === WindowsCode.stackOverflow) return stackOverflow(thread);
  const call = fatal && failFastOf(thread);
  if (call) return failFast(thread, call);
  const exception = unhandledOn(thread, fault);
  return exception && (outOfMemory(thread, exception) ?? unhandledException(thread, exception));
}

/** The runtime has given up, and the dump has no record of a signal or exception. */
function fatalError(thread: ManagedThread): CrashFinding | undefined {
  if (!fatalErrorOn(thread)) return undefined;
  const { clr, record } = thread;
  const fault = { osId: record.osId, code: WindowsCode.executionEngine, name: 'COR_E_EXECUTIONENGINE' };
  return nativeCrash(clr.target, fault, clr);
}
