// The threads of which the wait graph can say nothing. While there is one, "no deadlocks" would be a guess.
import { DataError, ifReadable } from '../../common/errors.js';
import { crashedThreadId } from '../../minidump/crashed-thread.js';
import { perOwner } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import type { FrameRecord } from '../../dac/access/stacks.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { nativeCodeOf } from '../../images/unwind/native-code.js';
import { stackOf } from '../../threads/stacks/frames.js';
import { frameName, methodLabel } from '../../code/methods.js';
import {
  type ManagedThread,
  managedThreads,
  nativeThreads,
  threadWithInnerOsId,
} from '../../threads/managed-thread.js';
import { isAlive } from '../../threads/thread-state.js';
import { isUserMethod } from '../../code/user-code.js';
import { type BlockingCall, blockingCallOf, isInHandleWait } from './blocking-call.js';
import { futexCallOf, isInSystemCall, nativeLockOwner, sleepsWithDeadline } from './futex.js';
import { awaitedMutexes } from './mutexes.js';
import { type ThreadWait, threadWaits } from './thread-waits.js';
import { limitOfCall } from './time-limits.js';

/** The library's methods that call native code to wait for input, a signal or work, and not for another thread's lock. */
const WAITS_FOR_OUTSIDE = new RegExp(
  [
    /Interop\+/,
    /Microsoft\.Win32\./,
    /System\.(IO|Net|ServiceProcess)\./,
    /System\.Console/,
    /System\.Diagnostics\.(Process|Tracing\.EventPipe)/,
    /System\.Runtime\.__Finalizer\.ProcessFinalizers/,
    /System\.GC\.<?_?WaitForFullGC/,
    /System\.Threading\.(LowLevel|PortableThreadPool|WaitSubsystem)/,
  ]
    .map(({ source }) => `^${source}`)
    .join('|'),
);
/** The runtime waits here until the new thread has begun, which needs no lock of the program's. */
const STARTS_THREAD = /^System\.Threading\.Thread\.<?Start(Core|Internal)\b/;
const WINDOWS_WAIT = /^(Nt|Zw)(SignalAnd)?WaitFor(SingleObject|MultipleObjects|AlertByThreadId|KeyedEvent)/;

export interface UnexaminedThread {
  readonly thread: ManagedThread;
  /** Completes a sentence that begins with the thread: `waits in native code that Shop.Db.Open() called`. */
  readonly reason: string;
}

/** The live threads that have no stack, or are blocked by something that the wait graph does not follow. */
export const unexaminedThreads = perOwner((clr: ManagedProcess): readonly UnexaminedThread[] => {
  const waits = new Map(threadWaits(clr).map((wait) => [wait.thread, wait]));
  return managedThreads(clr)
    .filter(isAlive)
    .flatMap((thread) => {
      const wait = waits.get(thread);
      const reason = wait ? unfollowedTask(wait) : reasonOf(thread);
      return reason === undefined ? [] : { thread, reason };
    });
});

/** A static constructor that waits for a task is a common deadlock, and the graph cannot follow every task. */
function unfollowedTask({ thread, kind, blockers }: ThreadWait): string | undefined {
  if (kind !== 'task' || blockers.length > 0 || sleepsWithDeadline(thread)) return undefined;
  const holdsUpOthers = threadWaits(thread.clr).some(
    (other) => other.kind === 'static-constructor' && other.blockers[0].thread === thread,
  );
  return holdsUpOthers
    ? 'waits in a static constructor for a task, which may need a thread that waits for that constructor'
    : undefined;
}

function reasonOf(thread: ManagedThread): string | undefined {
  const { clr, record, native } = thread;
  if (!native) return "is missing from the dump's list of threads";
  try {
    const { frames, problem } = stackOf(clr, record.osId);
    const innermost = frames.find(({ methodDesc }) => methodDesc !== 0);
    // What a thread waits for shows in its innermost frames, so a stack that breaks off further out is enough.
    if (!innermost) return problem === undefined ? undefined : `has no stack that can be read (${problem})`;
    const call = blockingCallOf(thread);
    // A thread that sleeps for a monitor and is not in the graph has left no record of which monitor it wants.
    if (call && call.kind !== 'monitor' && call.kind !== 'lock') return unfollowedLock(thread, call, frames);
    return unknownSleep(thread, frames);
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return `has no stack that can be read (${error.message})`;
  }
}

/** Recognises the library's locks whose waiters seem to wait for an event, or to sleep. */
function unfollowedLock(thread: ManagedThread, call: BlockingCall, frames: readonly FrameRecord[]): string | undefined {
  const { clr } = thread;
  const { caller } = call;
  const isIn = (prefix: string): boolean =>
    frames.slice(0, caller && frames.indexOf(caller)).some((frame) => frameName(clr, frame).startsWith(prefix));
  const isEndless = (callee: RegExp): boolean => !limitOfCall(thread, caller, callee).hasTimeout;
  if (isIn('System.Threading.ReaderWriterLock.') && isEndless(/^(Acquire(Reader|Writer)|UpgradeToWriter)Lock$/))
    return 'waits for a ReaderWriterLock, whose owner is not known';
  // The library's own spin locks are held for a moment only.
  if (isIn('System.Threading.SpinLock.') && caller && isUserMethod(clr, caller.methodDesc))
    return 'waits for a SpinLock, whose owner is not known';
  if (!isInHandleWait(call) || !isEndless(/^WaitOne$/)) return undefined;
  const mutexes = ifReadable(() => awaitedMutexes(thread, call));
  if (!mutexes) return 'waits for a handle that may be a Mutex';
  return mutexes.some(Boolean) ? 'waits for a Mutex, whose owner is not known' : undefined;
}

/** Describes a sleep without a time-out inside the runtime or in native code. */
function unknownSleep(thread: ManagedThread, frames: readonly FrameRecord[]): string | undefined {
  const { clr, record } = thread;
  // The thread that crashed waits for the dump to be written.
  if (crashedThreadId(clr.dump) === record.osId && clr.dump.os === 'windows') return undefined;
  if (!sleepsWithoutEnd(thread) || waitsForRunningThread(thread)) return undefined;
  const methods = frames.filter((frame) => frame.methodDesc !== 0 && !frameName(clr, frame).startsWith('ILStubClass.'));
  const innermost = methods.at(0);
  if (!innermost) return undefined;
  if (STARTS_THREAD.test(frameName(clr, innermost))) return undefined;
  const isPInvoke = (frames[0].runtimeFrame ?? 'InlinedCallFrame') === 'InlinedCallFrame';
  if (isPInvoke && WAITS_FOR_OUTSIDE.test(frameName(clr, innermost))) return undefined;
  // Under the server GC, each thread that allocates sleeps in the runtime while the GC's own threads work.
  const isInRuntime = !isPInvoke || frameName(clr, innermost).startsWith('System.');
  if (isInRuntime && isServerGcAtWork(clr)) return undefined;
  return `is blocked in the runtime or in native code below ${methodLabel(clr, innermost.methodDesc)}${causeOfSleep(thread)}`;
}

function causeOfSleep(thread: ManagedThread): string {
  const { clr } = thread;
  const osId = nativeLockOwner(thread);
  const owner = osId ? threadWithInnerOsId(clr, osId) : undefined;
  if (owner) return `, by a lock that thread ${owner.record.osId} holds`;
  return clr.access.threads.store().gcThread === 0 ? '' : ', perhaps by the collection that has begun';
}

const isServerGcAtWork = perOwner(
  (clr: ManagedProcess): boolean =>
    clr.dump.os === 'linux' &&
    nativeThreads(clr).some(({ thread, role }) => role === 'server GC' && !isInSystemCall({ native: thread })),
);

function sleepsWithoutEnd(thread: ManagedThread): boolean {
  const { clr, native } = thread;
  if (clr.dump.os !== 'windows') return futexCallOf(thread)?.hasDeadline === false && isInSystemCall(thread);
  // Windows does not tell the time-out. Without ntdll's exports, it does not tell which call it is either.
  const code = nativeCodeOf(clr.target);
  const ip = native?.instructionPointer ?? 0;
  if (fileName(code.moduleAt(ip)?.path ?? '').toLowerCase() !== 'ntdll.dll') return false;
  const name = ifReadable(() => code.exportAt(ip))?.name;
  return name === undefined || WINDOWS_WAIT.test(name);
}

/** At any moment of a busy process, some thread waits for a lock of the JIT, the type loader or a native library. */
function waitsForRunningThread(waiter: ManagedThread): boolean {
  const chain = new Set([waiter]);
  // The loop also visits what it adds, and so ends at a cycle.
  for (const thread of chain) {
    const osId = nativeLockOwner(thread);
    const owner = osId === undefined ? undefined : threadWithInnerOsId(waiter.clr, osId);
    if (osId === 0) return managedThreads(waiter.clr).some((other) => other.native && !isInSystemCall(other));
    if (!owner?.native) return false;
    if (!isInSystemCall(owner)) return true;
    chain.add(owner);
  }
  return false;
}
