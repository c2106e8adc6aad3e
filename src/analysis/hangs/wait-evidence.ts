import { prefixedHex } from '../../common/hex.js';
import type { ResourceKind, ThreadWait } from '../../execution/locks/thread-waits.js';
import type { ManagedThread } from '../../execution/threads.js';
import { isAlive } from '../../execution/threads/thread-state.js';
import { objectAt } from '../../heap/managed-object.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { firstUserFrame, threadEvidence } from '../evidence.js';
import type { WaitEvidence } from './findings.js';

export const RESOURCE_NAMES: Readonly<Record<ResourceKind, string>> = {
  monitor: 'monitor',
  lock: 'Lock',
  'reader-writer-lock': 'ReaderWriterLockSlim',
  thread: 'thread',
  semaphore: 'SemaphoreSlim',
  task: 'task',
  mutex: 'Mutex',
  'static-constructor': 'static constructor',
  finalizers: 'finalizer thread',
};

/** The owner of these is the thread that runs their code. */
export function isRunByOwner(kind: ResourceKind): boolean {
  return kind === 'task' || kind === 'static-constructor' || kind === 'finalizers';
}

export function waitEvidence(wait: ThreadWait): WaitEvidence {
  const { thread, kind, object, mode = null, hasTimeout, timeoutMs = null } = wait;
  return {
    osId: thread.record.osId,
    name: thread.name() ?? null,
    kind,
    address: object === undefined ? null : prefixedHex(object),
    type: awaitedType(wait)?.name ?? null,
    mode,
    hasTimeout,
    timeoutMs,
    owners: wait.blockers.map((blocker) => ({
      osId: isAlive(blocker.thread) ? blocker.thread.record.osId : null,
      name: blocker.thread?.name() ?? null,
      mode: blocker.mode ?? null,
      isQueuedAhead: blocker.isQueuedAhead ?? false,
    })),
    location: firstUserFrame(threadEvidence(thread).frames),
  };
}

function awaitedType({ thread: { clr }, kind, object }: ThreadWait): ManagedType | undefined {
  if (object === undefined) return undefined;
  return kind === 'static-constructor' ? clr.types.find(object) : objectAt(clr, object)?.type;
}

/** The running threads that keep these waiting, each once. */
export function blockingThreads(waits: readonly ThreadWait[]): ManagedThread[] {
  return [
    ...new Set(waits.flatMap(({ blockers }) => blockers.flatMap(({ thread }) => (isAlive(thread) ? thread : [])))),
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
