import { ifReadable } from '../../common/errors.js';
import { handlerOf } from '../../bcl/http/endpoints.js';
import { type IncomingRequest, requestsInFlight } from '../../bcl/http/incoming-requests.js';
import { externalCallsIn, lineOfCall } from '../../code/il/calls.js';
import { lacksHeap } from '../../minidump/dump-kind.js';
import type { ManagedThread } from '../../threads/managed-thread.js';
import { blockingCallOf } from '../../bcl/locks/blocking-call.js';
import type { FrameEvidence } from './evidence-types.js';
import { methodEvidence, threadEvidence } from './stacks.js';

/** ASP.NET Core calls an endpoint's handler through these. The program's frames beyond them are middleware. */
const DISPATCH =
  /^Microsoft\.AspNetCore\.(Mvc\.Infrastructure\.ActionMethodExecutor|Routing\.EndpointMiddleware|Http\.RequestDelegateFactory)|^DynamicClass\.lambda_method\d*\(.*HttpContext/;
const TASK_WAIT = /^(get_Result|GetResult|Wait|WaitAll|WaitAny)$/;

/** The innermost frame of the program's, unless that is a middleware which has only passed the request on. */
export function waitingFrame(frames: readonly FrameEvidence[]): FrameEvidence | null {
  const frame = frames.find(({ isUserCode, method }) => isUserCode || DISPATCH.test(method));
  return frame?.isUserCode ? frame : null;
}

/**
 * The frame of a handler that has returned a library's task unchanged, and so is in no chain. Its line is not known.
 */
export function reachedHandler({ endpoint }: IncomingRequest, frames: readonly FrameEvidence[]): FrameEvidence | null {
  const isReached = endpoint && frames.some(({ method }) => DISPATCH.test(method));
  const methodDesc = isReached ? ifReadable(() => handlerOf(endpoint)) : undefined;
  const handler = endpoint && methodDesc ? methodEvidence(endpoint.clr, methodDesc, undefined) : undefined;
  return handler?.isUserCode ? handler : null;
}

/** Where the program began a thread's wait. */
export function blockingPlaceOf(thread: ManagedThread): FrameEvidence | null {
  const { frames } = threadEvidence(thread);
  const own = waitingFrame(frames);
  if (own || lacksHeap(thread.clr.dump) || !frames.some(({ method }) => DISPATCH.test(method))) return own;
  return ifReadable(() => inlinedHandlerOf(thread)) ?? null;
}

/** The JIT inlines a small handler into the lambda that calls it. The request still names it, and its IL the line. */
function inlinedHandlerOf(thread: ManagedThread): FrameEvidence | undefined {
  const { clr } = thread;
  const endpoint = requestsInFlight(clr).find((request) => request.thread === thread)?.endpoint;
  const methodDesc = endpoint && handlerOf(endpoint);
  const method = methodDesc ? clr.access.code.method(methodDesc) : undefined;
  const isInLambda = threadEvidence(thread).frames.some((frame) => frame.method.startsWith('DynamicClass.lambda_'));
  if (!methodDesc || !method || !isInLambda) return undefined;
  const calls =
    blockingCallOf(thread)?.kind === 'task' ? (externalCallsIn(clr, method.module, method.token) ?? []) : [];
  const waits = calls.filter(({ name }) => TASK_WAIT.test(name));
  return methodEvidence(clr, methodDesc, waits.length === 1 ? lineOfCall(clr, methodDesc, waits[0]) : undefined);
}
