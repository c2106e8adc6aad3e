import { prefixedHex } from '../../common/hex.js';
import type { ResourceKind, ThreadWait } from '../../execution/locks/thread-waits.js';
import type { ManagedThread } from '../../execution/threads.js';
import { objectAt } from '../../heap/managed-object.js';
import { firstUserFrame, threadEvidence } from '../evidence.js';
import type { WaitEvidence } from './findings.js';

export const RESOURCE_NAMES: Readonly<Record<ResourceKind, string>> = {
  monitor: 'monitor',
  lock: 'Lock',
  'reader-writer-lock': 'ReaderWriterLockSlim',
  thread: 'thread',
  semaphore: 'SemaphoreSlim',
  task: 'task',
};

export function waitEvidence(wait: ThreadWait): WaitEvidence {
  const { thread, kind, object, mode = null, hasTimeout, timeoutMs = null } = wait;
  return {
    osId: thread.record.osId,
    name: thread.name() ?? null,
    kind,
    address: object === undefined ? null : prefixedHex(object),
    type: (object === undefined ? undefined : objectAt(thread.clr, object)?.type.name) ?? null,
    mode,
    hasTimeout,
    timeoutMs,
    owners: wait.blockers.map((blocker) => ({
      osId: blocker.thread?.native?.osId ?? null,
      name: blocker.thread?.name() ?? null,
      mode: blocker.mode ?? null,
      isQueuedAhead: blocker.isQueuedAhead ?? false,
    })),
    location: firstUserFrame(threadEvidence(thread).frames),
  };
}

/** The running threads that keep these waiting, each once. */
export function blockingThreads(waits: readonly ThreadWait[]): ManagedThread[] {
  return [
    ...new Set(waits.flatMap(({ blockers }) => blockers.flatMap(({ thread }) => (thread?.native ? thread : [])))),
  ];
}

/** `"billing"`, or `thread 22264` with the OS id as reports show it */
export function threadLabel(thread: ManagedThread): string {
  const name = thread.name();
  return name === undefined ? `thread ${thread.record.osId}` : JSON.stringify(name);
}

/** `1 thread waits`, `2 threads wait` */
export function countWaiting(count: number, noun: string): string {
  return count === 1 ? `1 ${noun} waits` : `${count} ${noun}s wait`;
}
