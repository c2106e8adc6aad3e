// Tells a thread that is ending the process from one that merely has an exception, which it is catching or has caught.
import { ifReadable } from '../../common/errors.js';
import type { FrameRecord } from '../../dac/access/stacks.js';
import { type ManagedException, thrownOn } from '../../execution/exceptions.js';
import type { ThrownFrame } from '../../execution/exceptions/stored-trace.js';
import { stackOf } from '../../execution/frames.js';
import type { ManagedThread } from '../../execution/threads.js';
import { isDispatchFrame, isPInvoke } from '../evidence.js';
import { Signal, WindowsCode } from './fault-names.js';
import type { Fault } from './fault.js';

/** A stored trace points into the call, and a live frame after it. */
const LARGEST_STEP_BACK = 4;

/** On a fatal error the runtime records one of its preallocated exceptions as thrown, though it never is. */
export function fatalErrorOn(thread: ManagedThread): 'stackOverflow' | 'other' | undefined {
  const { lastThrown } = thrownOn(thread);
  if (!lastThrown || lastThrown.wasThrown || !thread.native) return undefined;
  const { type } = lastThrown.object;
  if (type.isCoreType('System.ExecutionEngineException')) return 'other';
  return type.isCoreType('System.StackOverflowException') ? 'stackOverflow' : undefined;
}

/** `fault` is the dump's, if it belongs to this thread. */
export function unhandledOn(thread: ManagedThread, fault: Fault | undefined): ManagedException | undefined {
  const { lastThrown } = thrownOn(thread);
  if (!lastThrown || !thread.native || fatalErrorOn(thread)) return undefined;
  const isUnhandled = (fault && causedFault(thread, lastThrown, fault)) || passedEveryFrame(thread, lastThrown);
  return isUnhandled ? lastThrown : undefined;
}

function causedFault({ clr, record }: ManagedThread, exception: ManagedException, fault: Fault): boolean {
  const { code, isInHandler } = fault;
  const isLinux = clr.dump.os === 'linux';
  if (!isLinux && code === WindowsCode.managedException) return true;
  const { frames } = stackOf(clr, record.osId);
  const inProgram = frames.filter((frame) => !isDispatchFrame(clr, frame));
  const first = inProgram.find(({ methodDesc }) => methodDesc !== 0);
  if (first && isPInvoke(clr, first.methodDesc)) return false;
  if (isLinux && code !== Signal.abort) return false;
  // The runtime takes its own handler away before it aborts, which may be after it has unwound the stack.
  if (isLinux && !isInHandler) return true;
  const innermost = inProgram.find(({ runtimeFrame }) => !runtimeFrame);
  return innermost !== undefined && exception.frames.some((thrown) => isSameFrame(thrown, innermost));
}

/**
 * The search for a handler has noted even the outermost frame, which has none. That is all there is to go by while an
 * UnhandledException handler runs, and in the crash dumps that createdump writes on Windows.
 */
function passedEveryFrame({ clr, record }: ManagedThread, exception: ManagedException): boolean {
  const { frames, problem } = stackOf(clr, record.osId);
  const outermost = frames.findLast(({ runtimeFrame }) => !runtimeFrame);
  const last = exception.frames.at(-1);
  if (problem !== undefined || !outermost || !last || !isSameFrame(last, outermost)) return false;
  const mayCatch = ifReadable(() => {
    const start = clr.access.code.codeAt(last.ip)?.start;
    if (start === undefined) return undefined;
    return clr.access.code
      .clausesAt(last.ip)
      .filter(({ kind }) => kind === 'catch' || kind === 'filter')
      .some(({ tryStart, tryEnd }) => last.ip - start >= tryStart && last.ip - start < tryEnd);
  });
  return mayCatch === false;
}

function isSameFrame(thrown: ThrownFrame, live: FrameRecord): boolean {
  return thrown.sp === live.sp && Math.abs(live.ip - thrown.ip) <= LARGEST_STEP_BACK;
}
