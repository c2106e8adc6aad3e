// What did not move between two dumps of one process. One dump cannot tell a spin or a hang from a busy moment.
import { type IncomingRequest, requestsInFlight } from '../bcl/http/incoming-requests.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { lacksHeap } from '../minidump/dump-kind.js';
import { threadAt, threadWithOsId } from '../threads/managed-thread.js';
import { activityOf, type ThreadActivity, threadActivities } from './evidence/activity.js';
import { placeOfRequest, type RequestGroup, requestGroupsOf } from './evidence/request-groups.js';
import { type ThreadGroup, threadGroupsOf } from './evidence/thread-groups.js';
import { callsOf, unmovedPart } from './evidence/unmoved.js';

export interface Standstill {
  /** Threads that ran in both dumps, and had not returned from the call at their `location`. */
  readonly spinning: readonly ThreadGroup[];
  /** Threads that waited in the middle of their work, with the same stack in both dumps. */
  readonly waiting: readonly ThreadGroup[];
  /** How many threads had no work in either dump. */
  readonly idleCount: number;
  /** The requests that were in flight in both dumps, at the same line. */
  readonly requests: readonly RequestGroup[];
}

/** In containers every process may have the id 1, so the runtime's own first thread must be the same too. */
export function isSameProcess(before: ManagedProcess, after: ManagedProcess): boolean {
  const identityOf = (clr: ManagedProcess): string => {
    const { finalizerThread, domain } = clr.access.threads.store();
    return [clr.dump.os, domain, finalizerThread, threadAt(clr, finalizerThread)?.record.osId].join();
  };
  const [one, other] = [before.dump.processId, after.dump.processId];
  return (one === undefined || other === undefined || one === other) && identityOf(before) === identityOf(after);
}

export function standstillOf(before: ManagedProcess, after: ManagedProcess, isRedacted: boolean): Standstill {
  const [earlier, later] = [before, after].map((clr) => (lacksHeap(clr.dump) ? [] : requestsInFlight(clr)));
  const requestIds = new Map([...earlier, ...later].map(({ thread, id }) => [thread, id]));
  const unmoved = threadActivities(after).flatMap((now) => {
    const thread = threadWithOsId(before, now.thread.record.osId);
    const then = thread?.record.address === now.thread.record.address ? activityOf(thread) : undefined;
    // A worker that serves another request has moved, though its stack may be the same.
    const [one, other] = [requestIds.get(thread), requestIds.get(now.thread)];
    if (then?.state !== now.state || (one !== undefined && other !== undefined && one !== other)) return [];
    return now.state === 'idle' ? now : (unmovedPart(callsOf(then.thread), now) ?? []);
  });
  const inState = (wanted: ThreadActivity['state']): ThreadActivity[] =>
    unmoved.filter(({ state }) => state === wanted);
  const onUnmovedThread = new Set(unmoved.map(({ thread }) => thread));
  const byId = new Map(earlier.map((request) => [request.id, request]));
  const isUnmoved = (request: IncomingRequest): boolean => {
    const then = request.id === undefined ? undefined : byId.get(request.id);
    if (!then) return false;
    if (request.thread) return onUnmovedThread.has(request.thread);
    return !request.isStreaming && JSON.stringify(placeOfRequest(then)) === JSON.stringify(placeOfRequest(request));
  };
  return {
    spinning: threadGroupsOf(inState('running'), isRedacted),
    waiting: threadGroupsOf(inState('waiting'), isRedacted),
    idleCount: inState('idle').length,
    requests: requestGroupsOf(later.filter(isUnmoved), isRedacted),
  };
}
