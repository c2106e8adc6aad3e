import { ifReadable } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { type ManagedThread, managedThreads } from '../../threads/managed-thread.js';
import type { AsyncFrame } from '../async/async-frame.js';
import { pendingFramesOf } from '../async/async-graph.js';
import { ageOfCall, type Chain, chainFrom, chainTo, pendingFrameAt, variablesOf } from '../async/await-chains.js';
import { type IncomingRequest, requestsInFlight } from '../http/incoming-requests.js';
import { allReferencesOf, objectsOf } from '../locks/blocking-call.js';
import { threadWaits } from '../locks/thread-waits.js';
import { type AwaitTarget, awaitTargetOf, threadTargetOf } from './await-target.js';

/** A piece of work in progress: a chain of awaits, a thread, or a thread that blocks on a chain. */
export interface Waiter {
  readonly chain: Chain;
  readonly thread?: ManagedThread;
  readonly request?: IncomingRequest;
  readonly target: AwaitTarget;
}

/** A waiter for each thread. For a thread in Task.Wait, the chain ends at the task that blocks the thread. */
export const threadWaiters = perOwner((clr: ManagedProcess): ReadonlyMap<ManagedThread, Waiter> => {
  const waits = new Map(threadWaits(clr).map((wait) => [wait.thread, wait]));
  const requests = new Map(requestsInFlight(clr).map((request) => [request.thread, request]));
  const waiterOf = (thread: ManagedThread): Waiter => {
    const wait = waits.get(thread);
    const task = wait?.kind === 'task' && wait.object ? pendingFrameAt(clr, wait.object) : undefined;
    const chain = task ? chainTo(task) : [];
    return { chain, thread, request: requests.get(thread), target: threadTargetOf(thread, wait, chain) };
  };
  return new Map(managedThreads(clr).flatMap((thread) => (thread.native ? [[thread, waiterOf(thread)]] : [])));
});

/** All threads, and the chains that serve a request or hold the program's own code. */
export const waitersOf = perOwner((clr: ManagedProcess): readonly Waiter[] => {
  const threads = [...threadWaiters(clr).values()];
  const blocking = new Set(threads.map(({ chain }) => chain.at(-1)));
  const requests = new Map(requestsInFlight(clr).map((request) => [request.chain.at(-1), request]));
  const waiters = [...threads];
  for (const chain of allChains(pendingFramesOf(clr))) {
    const request = chain.map((frame) => requests.get(frame)).find(Boolean);
    if (request ?? (chain.some(({ isUserCode }) => isUserCode) && !chain.some((frame) => blocking.has(frame))))
      waiters.push({ chain, request, target: awaitTargetOf(chain) });
  }
  return waiters;
});

/** Undefined if neither a chain nor a thread is found to serve the request. */
export function waiterOfRequest(request: IncomingRequest): Waiter | undefined {
  const { thread, chain } = request;
  if (thread) return threadWaiters(thread.clr).get(thread);
  return chain.length > 0 ? { chain, request, target: awaitTargetOf(chain) } : undefined;
}

/** A chain from each innermost frame, and another for each further frame that awaits a shared task. */
function* allChains(frames: readonly AsyncFrame[]): Generator<Chain> {
  for (const frame of frames) {
    const { resumedBy, continuations, isMethod } = frame;
    if (!resumedBy && (isMethod || continuations.length > 0)) yield chainFrom(frame);
    const inner = continuations.length > 1 ? chainTo(frame) : [];
    for (const next of continuations.slice(1)) yield [...inner, ...chainFrom(next)];
  }
}

/** A lower bound for how long the waiter has waited: the age of its call, or else the age of its request. */
export const ageOf = perOwner(({ chain, request }: Waiter): number | undefined => ageOfCall(chain) ?? request?.ageMs);

/** The objects that the waiter's methods refer to. */
export function objectsInUse({ chain, thread }: Waiter): ManagedObject[] {
  const onStack = thread && ifReadable(() => objectsOf(thread.clr, allReferencesOf(thread)));
  return [...chain.flatMap(variablesOf), ...(onStack ?? [])];
}
