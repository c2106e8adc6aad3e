// A process ends once, so a dump has at most one crash finding. This file decides which one that is.
import { DataError } from '../../../common/errors.js';
import { perOwner } from '../../../common/memo.js';
import {
  exceptionTree,
  type ManagedException,
  referencedException,
  thrownOn,
} from '../../../bcl/exceptions/exceptions.js';
import { type FailFast, failFastOf } from '../../../bcl/exceptions/fail-fast.js';
import type { RecordedEnding } from '../../../dac/access/native-records.js';
import { stackOf } from '../../../threads/stacks/frames.js';
import { frameName } from '../../../code/methods.js';
import { type ManagedThread, managedThreads, threadWithOsId } from '../../../threads/managed-thread.js';
import { isAlive } from '../../../threads/thread-state.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { fatalErrorOn, isInFlight, isLeftToHandler, unhandledOn } from './fatal-exceptions.js';
import { Signal, WindowsCode } from './fault-names.js';
import { crashedOsId, type Fault, faultOf } from './fault.js';
import { type FirstChance, firstChanceOn } from './first-chance.js';

const MOST_EXCEPTIONS = 1000;

/** The signal that the runtime raises after a managed cause is no ending of its own. */
export type Ending =
  | { readonly kind: 'stack-overflow'; readonly thread: ManagedThread }
  | { readonly kind: 'failfast'; readonly thread: ManagedThread; readonly call: FailFast }
  | { readonly kind: 'unhandled-exception'; readonly thread: ManagedThread; readonly exception: ManagedException }
  | {
      readonly kind: 'out-of-memory';
      readonly thread: ManagedThread;
      readonly exception: ManagedException;
      readonly cause: ManagedException;
    }
  | { readonly kind: 'native-crash'; readonly fault: Fault }
  | FirstChance;

/** Undefined for a process that was not ending. Throws a DataError where the dump may hide a managed cause. */
export const endingOf = perOwner((clr: ManagedProcess): Ending | undefined => {
  const fault = faultOf(clr.target);
  const { nativeRecords } = clr.access;
  if (nativeRecords.ending)
    return recordedEnding(clr, nativeRecords.ending()) ?? (fault && { kind: 'native-crash', fault });
  const osId = crashedOsId(clr.target);
  if (osId === undefined) return endingWithoutFault(clr);
  const thread = threadWithOsId(clr, osId);
  if (!thread && managedThreads(clr).some((other) => isAlive(other) && !other.native))
    throw new DataError("the thread that crashed could not be matched with one of the runtime's threads");
  if (!fault || (thread && isLeftToHandler(thread, fault))) return endingInCreatedump(clr, osId, thread);
  return (thread && (managedEnding(thread, fault) ?? firstChanceOn(thread, fault))) ?? { kind: 'native-crash', fault };
});

/** The thread waits for createdump.exe, and no fault of the processor tells why. */
function endingInCreatedump(clr: ManagedProcess, osId: number, thread: ManagedThread | undefined): Ending {
  const thrown = thread && thrownOn(thread).lastThrown;
  const ending =
    (thread && (managedEnding(thread) ?? fatalError(thread))) ??
    (thread && thrown && isInFlight(thread, thrown) ? unhandledEnding(thread, thrown) : endingWithoutFault(clr));
  if (ending) return ending;
  throw new DataError(`thread ${osId} had the runtime write this dump, and left no record of a crash`);
}

function recordedEnding(clr: ManagedProcess, record: RecordedEnding | undefined): Ending | undefined {
  const thread = record && threadWithOsId(clr, record.osId);
  if (!thread) return undefined;
  if (record.kind === 'stackOverflow') return { kind: 'stack-overflow', thread };
  if (record.kind === 'badAccess')
    return {
      kind: 'native-crash',
      fault: { osId: record.osId, code: Signal.segv, name: 'SIGSEGV', registers: record.registers },
    };
  const exception = referencedException(clr, record.exception);
  if (record.kind === 'unhandled' && exception) return unhandledEnding(thread, exception);
  return { kind: 'failfast', thread, call: { message: record.message, exception } };
}

function unhandledEnding(thread: ManagedThread, exception: ManagedException): Ending {
  const cause = outOfMemoryIn(exception);
  return cause
    ? { kind: 'out-of-memory', thread, exception, cause }
    : { kind: 'unhandled-exception', thread, exception };
}

function endingWithoutFault(clr: ManagedProcess): Ending | undefined {
  let unreadable: DataError | undefined;
  for (const thread of managedThreads(clr).filter(isAlive)) {
    try {
      const ending = managedEnding(thread) ?? fatalError(thread);
      if (ending) return ending;
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      unreadable ??= error;
    }
  }
  if (unreadable) throw unreadable;
  return undefined;
}

function managedEnding(thread: ManagedThread, fault?: Fault): Ending | undefined {
  const fatal = fatalErrorOn(thread);
  if (fatal === 'stackOverflow' || fault?.code === WindowsCode.stackOverflow) return { kind: 'stack-overflow', thread };
  const call = (fatal ?? thread.clr.dump.os === 'windows') && failFastOf(thread);
  if (call) return { kind: 'failfast', thread, call };
  const exception = unhandledOn(thread, fault);
  if (exception) return unhandledEnding(thread, exception);
  if (fault ?? fatal) requireInnermostFrames(thread, fatal !== undefined);
  return undefined;
}

/** Only its frames tell what a thread's exception has to do with the end, and FailFast is known by its name. */
function requireInnermostFrames(thread: ManagedThread, needsNames: boolean): void {
  const { clr, record } = thread;
  if (!thrownOn(thread).lastThrown) return;
  const { frames, problem } = stackOf(clr, record.osId);
  const innermost = frames.find(({ methodDesc }) => methodDesc !== 0);
  if (!innermost && problem !== undefined)
    throw new DataError(`the stack of the thread that crashed cannot be read: ${problem}`);
  if (innermost && needsNames && frameName(clr, innermost) === '')
    throw new DataError('the dump lacks the name of the method that crashed; --binaries may help');
}

/** The runtime has given up, and the dump has no record of a signal or exception. */
function fatalError(thread: ManagedThread): Ending | undefined {
  if (!fatalErrorOn(thread)) return undefined;
  const fault = { osId: thread.record.osId, code: WindowsCode.executionEngine, name: 'COR_E_EXECUTIONENGINE' };
  return { kind: 'native-crash', fault };
}

function outOfMemoryIn(unhandled: ManagedException): ManagedException | undefined {
  let visited = 0;
  for (const { exception } of exceptionTree(unhandled)) {
    if (exception.object.type.hierarchy.some((type) => type.isCoreType('System.OutOfMemoryException')))
      return exception;
    if (++visited >= MOST_EXCEPTIONS) break;
  }
  return undefined;
}
