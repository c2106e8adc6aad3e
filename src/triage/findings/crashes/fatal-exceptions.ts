// Tells a thread that is ending the process from one that merely has an exception, which it is catching or has caught.
import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import type { FrameRecord } from '../../../dac/access/stacks.js';
import { type ManagedException, thrownOn } from '../../../bcl/exceptions/exceptions.js';
import type { ThrownFrame } from '../../../bcl/exceptions/stored-trace.js';
import { stackOf } from '../../../threads/stacks/frames.js';
import type { ManagedThread } from '../../../threads/managed-thread.js';
import { threadState } from '../../../minidump/context.js';
import { Table, tableOf, type Token } from '../../../images/metadata/tokens.js';
import { isDispatchFrame, isPInvoke, methodFrames } from '../../evidence/stacks.js';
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

function causedFault(thread: ManagedThread, exception: ManagedException, fault: Fault): boolean {
  const { clr, record } = thread;
  const { code, isInHandler } = fault;
  const isLinux = clr.dump.os === 'linux';
  if (!isLinux && code === WindowsCode.managedException)
    return ifReadable(() => programFrames(thread).length > 0 && !isInFlight(thread, exception)) !== true;
  const { frames } = stackOf(clr, record.osId);
  const first = frames.find((frame) => frame.methodDesc !== 0 && !isDispatchFrame(clr, frame));
  if (first && isPInvoke(clr, first.methodDesc)) return false;
  if (isLinux && code !== Signal.abort) return false;
  // The runtime takes its own handler away before it aborts, which may be after it has unwound the stack.
  if (isLinux && !isInHandler) return true;
  return isInFlight(thread, exception);
}

/** The search for a handler has noted the thread's innermost frame, and has not ended at a catch block. */
export function isInFlight(thread: ManagedThread, exception: ManagedException): boolean {
  const frames = methodFrames(thread.clr, programFrames(thread));
  const last = exception.frames.at(-1);
  if (!last || !exception.frames.some((thrown) => frames.length > 0 && isSameFrame(thrown, frames[0]))) return false;
  // An exception that was thrown at this very place and caught leaves such a trace too.
  const endsEarly = thread.clr.dump.os === 'windows' && last.methodDesc !== frames.at(-1)?.methodDesc;
  return !endsEarly || ifReadable(() => mayCatch(last.methodDesc, last.ip, exception)) !== true;
}

/** A fault that was found on the stack is not the crash if a handler of the program has run on top of it. */
export function isLeftToHandler(thread: ManagedThread, { registers }: Fault): boolean {
  const { exception, architecture } = thread.clr.dump;
  if (exception) return false;
  const { stackPointer } = threadState(architecture, registers);
  return programFrames(thread).some(({ sp }) => sp < stackPointer);
}

function programFrames({ clr, record }: ManagedThread): FrameRecord[] {
  return stackOf(clr, record.osId).frames.filter((frame) => !frame.runtimeFrame && !isDispatchFrame(clr, frame));
}

/**
 * The search for a handler has noted even the outermost frame, which has none. That is all there is to go by while an
 * UnhandledException handler runs.
 */
function passedEveryFrame({ clr, record }: ManagedThread, exception: ManagedException): boolean {
  const { frames, problem } = stackOf(clr, record.osId);
  const outermost = frames.findLast(({ runtimeFrame }) => !runtimeFrame);
  const last = exception.frames.at(-1);
  if (problem !== undefined || !last || last.methodDesc !== outermost?.methodDesc) return false;
  // A catch block of that method has a frame of its own, which then stands for both in the trace.
  const own = frames.filter(({ methodDesc, runtimeFrame }) => !runtimeFrame && methodDesc === last.methodDesc);
  if (!own.some((frame) => isSameFrame(last, frame))) return false;
  const places = own.map(({ ip, isActive }) => (isActive ? ip : ip - 1));
  return ifReadable(() => places.some((ip) => mayCatch(last.methodDesc, ip, exception))) === false;
}

function mayCatch(methodDesc: Address, ip: Address, { object }: ManagedException): boolean {
  const { clr } = object;
  const { code } = clr.access;
  // From .NET 10 a thread starts in a filter, which only asks the process-wide handler.
  if (code.methodName(methodDesc)?.startsWith('System.Threading.')) return false;
  const start = code.codeAt(ip)?.start;
  const module = clr.types.module(code.method(methodDesc)?.module ?? 0);
  const metadata = module && clr.images.metadata(module);
  if (start === undefined || !metadata) return true;
  const takes = (token: Token): boolean => {
    const table = tableOf(token);
    if (table !== Table.TypeDef && table !== Table.TypeRef) return true;
    const { name } = table === Table.TypeDef ? metadata.typeDef(token) : metadata.typeRef(token);
    return object.type.hierarchy.some((type) => type.name.endsWith(name) || type.name.startsWith('<'));
  };
  return code
    .clausesAt(ip)
    .filter(({ tryStart, tryEnd }) => ip - start >= tryStart && ip - start < tryEnd)
    .some(({ kind, catchToken }) => kind === 'filter' || (kind === 'catch' && takes(catchToken)));
}

function isSameFrame(thrown: ThrownFrame, live: FrameRecord): boolean {
  return thrown.sp === live.sp && Math.abs(live.ip - thrown.ip) <= LARGEST_STEP_BACK;
}
