import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { type ManagedObject, objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { isTaskType } from '../async/task-status.js';
import { awaitedLocks, type LockState, stateOfLockObject } from './locks.js';
import { type ManagedThread, managedThreads, threadAt } from '../../threads/managed-thread.js';
import { type BlockingCall, blockingCallOf, isInHandleWait, objectsOf, referencesIn } from './blocking-call.js';
import { joinedThread } from './joins.js';
import { awaitedMutexes, ownerOfAwaitedMutex } from './mutexes.js';
import { type Blocker, conflictingHolders, type LockMode, wantedLock } from './reader-writer.js';
import { runnersOfTasks } from './running-tasks.js';
import { awaitedConstructor } from './static-constructors.js';
import { limitInFrame, limitOf, limitOfCall, NO_LIMIT, type TimeLimit } from './time-limits.js';

const TOKEN_SOURCE = 'System.Threading.CancellationTokenSource';

/** A semaphore has no owner, and a task has one only while a thread runs its delegate. */
export type ResourceKind =
  | 'monitor'
  | 'lock'
  | 'reader-writer-lock'
  | 'thread'
  | 'semaphore'
  | 'task'
  | 'mutex'
  | 'static-constructor'
  | 'finalizers';

/** A thread, and what it waits for. */
export interface ThreadWait extends TimeLimit {
  readonly thread: ManagedThread;
  readonly kind: ResourceKind;
  /**
   * What the thread waits for; undefined if the dump does not tell. For a static constructor it is the method table of
   * the class.
   */
  readonly object?: Address;
  readonly mode?: LockMode;
  /** The wait lasts until all of these threads have let go. */
  readonly blockers: readonly Blocker[];
  /** The awaited object has an owner, but the dump does not tell which thread that is. */
  readonly hasUnknownOwner?: boolean;
}

/** Undefined for a mini dump, which lacks the sync blocks. That matters only if some thread waits for a monitor. */
const knownLocks = perOwner(
  (clr: ManagedProcess) => ifReadable(() => clr.access.syncBlocks.list()) && ifReadable(() => awaitedLocks(clr)),
);

/** The wait graph, in the order of the thread store. Monitor.Wait, events and sleeps are not in it. */
export const threadWaits = perOwner((clr: ManagedProcess): readonly ThreadWait[] => {
  const recorded = new Map(recordedWaits(clr).map((wait) => [wait.thread, wait]));
  const waits = managedThreads(clr).flatMap(
    // Native AOT waits for a static constructor by trying a Lock again and again.
    (thread) =>
      (clr.access.compiledProgram && constructorWait(thread)) ??
      recorded.get(thread) ??
      waitOnStack(thread) ??
      constructorWait(thread) ??
      [],
  );
  return waits.map((wait) => ({ ...wait, blockers: [...wait.blockers, ...writersAhead(wait, waits)] }));
});

function recordedWaits(clr: ManagedProcess): ThreadWait[] {
  return (knownLocks(clr) ?? []).flatMap(({ kind, object, waiters, ...state }) =>
    waiters
      .filter((waiter) => waiter.kind === 'enter')
      .map(({ thread, timeoutMs, hasUnknownTimeout }) => ({
        thread,
        kind: kind === 'lock' ? kind : 'monitor',
        object,
        blockers: blockingOwner(state, thread),
        ...(hasUnknownTimeout ? { hasTimeout: true } : limitOf(timeoutMs)),
      })),
  );
}

/** Nobody is in the way of a thread that has just got the lock, or while the lock changes hands. */
function blockingOwner({ isHeld, owner, timesEntered }: LockState, waiter: ManagedThread): Blocker[] {
  return isHeld && owner !== waiter && (owner !== undefined || timesEntered > 0) ? [{ thread: owner }] : [];
}

function waitOnStack(thread: ManagedThread): ThreadWait | undefined {
  const call = blockingCallOf(thread);
  if (!call) return undefined;
  if (call.kind === 'other') return ifReadable(() => mutexWait(thread, call));
  // The thread is still spinning, because a sleeping thread would have left a record.
  if ((call.kind === 'monitor' || call.kind === 'lock') && knownLocks(thread.clr)) return undefined;
  const { kind } = call;
  const details = ifReadable(() => detailsOf(thread, call));
  const hasUnknownOwner = kind !== 'semaphore' && kind !== 'task' && !details?.blockers;
  return { thread, kind, ...NO_LIMIT, ...details, blockers: details?.blockers ?? [], hasUnknownOwner };
}

/** Undefined unless the thread waits for a single Mutex whose owner is known. */
function mutexWait(thread: ManagedThread, call: BlockingCall): ThreadWait | undefined {
  if (!isInHandleWait(call)) return undefined;
  // The owner comes first, because it is found without a heap walk, and most handles have none.
  const owner = ownerOfAwaitedMutex(thread);
  const [mutex, ...others] = owner && owner !== thread ? awaitedMutexes(thread, call) : [];
  if (!mutex || others.length > 0) return undefined;
  const limit = limitOfCall(thread, call.caller, /^WaitOne$/);
  return { thread, kind: 'mutex', object: mutex.address, blockers: [{ thread: owner }], ...limit };
}

function constructorWait(thread: ManagedThread): ThreadWait | undefined {
  const wait = thread.native && awaitedConstructor(thread);
  if (!wait) return undefined;
  const blockers = [{ thread: wait.runner }];
  return { thread, kind: 'static-constructor', object: wait.type.methodTable, blockers, ...NO_LIMIT };
}

/** The result has no `blockers` if they are not known. */
function detailsOf(thread: ManagedThread, call: BlockingCall): Partial<ThreadWait> {
  const { clr } = thread;
  const only = (test: (object: ManagedObject) => boolean): Address | undefined => {
    const objects = objectsOf(clr, referencesIn(thread, call.frames)).filter(test);
    return objects.length === 1 ? objects[0].address : undefined;
  };
  switch (call.kind) {
    case 'reader-writer-lock': {
      const { lock, mode } = wantedLock(thread, call);
      const limit = limitOfCall(thread, call.caller, /^(Try)?Enter(Read|UpgradeableRead|Write)Lock$/);
      return {
        object: lock.address,
        mode,
        blockers: ifReadable(() => conflictingHolders(lock, thread, mode)),
        ...limit,
      };
    }
    case 'thread': {
      const joined = joinedThread(thread, call);
      const object = joined && clr.access.threads.managedThread(joined.record.address);
      return { object, blockers: joined && [{ thread: joined }], ...limitOfCall(thread, call.caller, /^Join$/) };
    }
    case 'semaphore':
      return { object: only(({ type }) => type.isCoreType('System.Threading.SemaphoreSlim')) };
    case 'task': {
      const object = call.name === 'Task.Wait' ? only(({ type }) => isTaskType(type)) : undefined;
      const runner = object === undefined ? undefined : runnersOfTasks(clr).get(object);
      // A wait that can be cancelled may end whatever the task does.
      if (!runner || only(({ type }) => type.hierarchy.some((base) => base.isCoreType(TOKEN_SOURCE))))
        return { object };
      const limit = limitOfCall(thread, call.caller, /^(Wait|get_Result|GetResult)$/);
      return { object, blockers: [{ thread: runner }], ...limit };
    }
    case 'finalizers':
      return { blockers: [{ thread: threadAt(clr, clr.access.threads.store().finalizerThread) }] };
    case 'lock': {
      const object = only(({ type }) => type.isCoreType('System.Threading.Lock'));
      const lock = objectAt(clr, object ?? 0);
      const limit = limitInFrame(thread, call.frames[0], 'timeoutMs');
      if (!lock || !limit) return { object };
      return { object, blockers: blockingOwner(stateOfLockObject(lock), thread), ...limit };
    }
    default:
      return { object: only(() => true) };
  }
}

/** A ReaderWriterLockSlim admits no new reader while a writer waits, so that writers do not starve. */
function writersAhead(
  { object, mode, blockers, hasUnknownOwner }: ThreadWait,
  waits: readonly ThreadWait[],
): Blocker[] {
  if (mode === undefined || mode === 'write' || hasUnknownOwner || blockers.length > 0) return [];
  return waits
    .filter((other) => other.object === object && other.mode === 'write')
    .map(({ thread }) => ({ thread, mode: 'write', isQueuedAhead: true }));
}
