// Whether a thread runs, waits in the middle of its work, or has no work.
import { blockingCallOf } from '../../bcl/locks/blocking-call.js';
import { isInSystemCall } from '../../bcl/locks/futex.js';
import { isRegexCode } from '../../bcl/running-regex.js';
import { ifReadable } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { nativeCodeOf } from '../../images/unwind/native-code.js';
import { type ManagedThread, managedThreads } from '../../threads/managed-thread.js';
import { stackOf } from '../../threads/stacks/frames.js';
import { blockingPlaceOf } from './blocking-place.js';
import type { FrameEvidence } from './evidence-types.js';
import { plainMethodName } from './plain-names.js';
import { threadEvidence } from './stacks.js';

const SYSTEM_LIBRARY = /^(ntdll\.dll|win32u\.dll|libc[.-]|libpthread|ld-musl|libsystem_kernel)/i;
/** These names show a waiting thread where the registers do not show a system call. */
const WAITING_IMPORT = /^(Interop\+|System\.Threading\.|System\.Diagnostics\.Tracing\.)/;
/** In these methods, a thread waits for more work, for a key press, or for the end of the program. */
const IDLE_CALL = new RegExp(
  [
    /System\.Collections\.Concurrent\.BlockingCollection`1.*\.(\w*Take|<GetConsuming)/,
    /System\.(Console|IO\.StdInReader|IO\.ConsoleStream|ConsolePal\+\w+)\.Read/,
    /System\.Net\.(Sockets\.(Socket|TcpListener)\.Accept|HttpListener\.GetContext)/,
    /System\.(Windows\.(Forms\.Application|Threading\.Dispatcher)|ServiceProcess\.ServiceBase)\.(Run|PushFrame)/,
    /Microsoft\.(Extensions\.Hosting|AspNetCore\.(Hosting|Builder))\.\w+\.(Run|WaitForShutdown)\(/,
  ]
    .map(({ source }) => `^${source}`)
    .join('|'),
);
/** A thread that is in one of these has no work, even if it is awake for a moment. */
const LOOKING_FOR_WORK =
  /^(System\.Threading\.(LowLevelLifoSemaphore\.|PortableThreadPool\+)|System\.Net\.Sockets\.SocketAsyncEngine\.EventLoop)/;
/** These methods run and sleep in turn, so the moment of the dump must not decide the state of their caller. */
const SPINNING_CALL = /^System\.Threading\.(SpinWait\.|SpinLock\.|Thread\.<?(Yield|SpinWait))/;
/** The compiler's entry point, which blocks until an async Main has ended. */
const ASYNC_MAIN = /\.<Main>\(/;

export interface ThreadActivity {
  readonly thread: ManagedThread;
  readonly state: 'running' | 'waiting' | 'idle';
  /** The innermost frame of the user's own code. */
  readonly location: FrameEvidence | null;
  /** The library's method that was called from there, or the innermost method of a thread without any such code. */
  readonly call: string | null;
}

/** The activity of each thread that has a managed frame. */
export const threadActivities = perOwner((clr: ManagedProcess): readonly ThreadActivity[] =>
  managedThreads(clr).flatMap((thread) => {
    const frames = thread.native ? threadEvidence(thread).frames : [];
    if (frames.length === 0) return [];
    const at = frames.findIndex(({ isUserCode, method }) => isUserCode && !isRegexCode(method));
    const location = at < 0 ? null : frames[at];
    const above = at < 0 ? frames : frames.slice(0, at);
    const called = location ? above.at(-1) : frames[0];
    const isIdle = location
      ? ASYNC_MAIN.test(location.method) || above.some(({ method }) => IDLE_CALL.test(method))
      : !isHeldUp(thread, frames);
    const spins = location !== null && called !== undefined && SPINNING_CALL.test(called.method);
    const isAwake = spins || (!isWaiting(thread, frames[0]) && (location !== null || !isLookingForWork(frames)));
    const state = isAwake ? 'running' : isIdle ? 'idle' : 'waiting';
    // The innermost frame of the user's may be a middleware's, if the handler was inlined.
    const place = location && state === 'waiting' ? blockingPlaceOf(thread) : location;
    const lambda = above.findIndex(({ method }) => method.startsWith('DynamicClass.lambda_'));
    const call = place && place.method !== location?.method && lambda > 0 ? above[lambda - 1] : called;
    return { thread, state, location: place, call: call ? plainMethodName(call.method) : null };
  }),
);

const activitiesByThread = perOwner(
  (clr: ManagedProcess) => new Map(threadActivities(clr).map((each) => [each.thread, each])),
);

export function activityOf(thread: ManagedThread): ThreadActivity | undefined {
  return activitiesByThread(thread.clr).get(thread);
}

function isLookingForWork(frames: readonly FrameEvidence[]): boolean {
  const innermost = frames.find(
    ({ method }) => !/^(Interop\+|System\.Threading\.(Thread|LowLevelSpinWaiter)\.)/.test(method),
  );
  return innermost !== undefined && LOOKING_FOR_WORK.test(innermost.method);
}

/** A library's own thread waits for events, but a worker of the pool blocks only in the middle of a work item. */
function isHeldUp(thread: ManagedThread, frames: readonly FrameEvidence[]): boolean {
  const kind = blockingCallOf(thread)?.kind;
  if (kind === 'monitor' || kind === 'lock' || kind === 'reader-writer-lock') return true;
  if (frames.some(({ method }) => IDLE_CALL.test(method))) return false;
  return frames.some(({ method }) => method.startsWith('System.Threading.ThreadPoolWorkQueue.Dispatch'));
}

function isWaiting(thread: ManagedThread, innermost: FrameEvidence): boolean {
  const { clr, record, native } = thread;
  if (blockingCallOf(thread) || isInSystemCall(thread)) return true;
  if (clr.dump.os === 'linux' && clr.dump.architecture === 'x64') return false;
  const module = nativeCodeOf(clr.target).moduleAt(native?.instructionPointer ?? 0);
  if (!module) return WAITING_IMPORT.test(innermost.method) && hasLeftManagedCode();
  return SYSTEM_LIBRARY.test(fileName(module.path)) && hasLeftManagedCode();

  // Managed code also calls these libraries directly, to copy memory or to compute.
  function hasLeftManagedCode(): boolean {
    return ifReadable(() => stackOf(clr, record.osId).frames.at(0)?.runtimeFrame) !== undefined;
  }
}
