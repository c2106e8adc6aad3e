import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { type ManagedObject, objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { isTaskType } from '../async/task-status.js';
import { awaitedLocks, stateOfLockObject } from '../locks.js';
import { type ManagedThread, managedThreads } from '../threads.js';
import { type BlockingCall, blockingCallOf, objectsOf, referencesIn } from './blocking-call.js';
import { joinedThread } from './joins.js';
import { type Blocker, holdersAgainst, type LockMode, wantedLock } from './reader-writer.js';
import { limitInFrame, limitOf, limitOfCall, NO_LIMIT, type TimeLimit } from './time-limits.js';

/** The first four have owners. */
export type ResourceKind = 'monitor' | 'lock' | 'reader-writer-lock' | 'thread' | 'semaphore' | 'task';

/** A thread, and what it waits for. */
export interface ThreadWait extends TimeLimit {
  readonly thread: ManagedThread;
  readonly kind: ResourceKind;
  /** Undefined where the dump does not tell. */
  readonly object?: Address;
  readonly mode?: LockMode;
  /** The wait lasts until all of them have let go. */
  readonly blockers: readonly Blocker[];
  /** It has an owner, but the dump does not tell which. */
  readonly hasUnknownOwner?: boolean;
}

/** Undefined for a mini dump, which lacks the sync blocks. That is no loss unless some thread waits for one. */
const knownLocks = perOwner(
  (clr: ManagedProcess) => ifReadable(() => clr.access.syncBlocks.list()) && ifReadable(() => awaitedLocks(clr)),
);

/** The wait graph, in the order of the thread store. It needs no heap walk. Monitor.Wait, events and sleeps are not in it. */
export const threadWaits = perOwner((clr: ManagedProcess): readonly ThreadWait[] => {
  const recorded = new Map(recordedWaits(clr).map((wait) => [wait.thread, wait]));
  const waits = managedThreads(clr).flatMap((thread) => recorded.get(thread) ?? waitOnStack(thread) ?? []);
  return waits.map((wait) => ({ ...wait, blockers: [...wait.blockers, ...writersAhead(wait, waits)] }));
});

function recordedWaits(clr: ManagedProcess): ThreadWait[] {
  return (knownLocks(clr) ?? []).flatMap(({ kind, object, isHeld, owner, waiters }) =>
    waiters
      .filter((waiter) => waiter.kind === 'enter')
      .map(({ thread, timeoutMs }) => ({
        thread,
        kind: kind === 'lock' ? kind : 'monitor',
        object,
        // A thread that has just got the lock may still have its record.
        blockers: isHeld && owner !== thread ? [{ thread: owner }] : [],
        ...limitOf(timeoutMs),
      })),
  );
}

function waitOnStack(thread: ManagedThread): ThreadWait | undefined {
  const call = blockingCallOf(thread);
  if (!call || call.kind === 'other') return undefined;
  // It only spins, or it would have left a record.
  if ((call.kind === 'monitor' || call.kind === 'lock') && knownLocks(thread.clr)) return undefined;
  const { kind } = call;
  const details = ifReadable(() => detailsOf(thread, call));
  const hasUnknownOwner = kind !== 'semaphore' && kind !== 'task' && !details?.blockers;
  return { thread, kind, ...NO_LIMIT, ...details, blockers: details?.blockers ?? [], hasUnknownOwner };
}

/** Without `blockers` if they are not known. */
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
      return { object: lock.address, mode, blockers: ifReadable(() => holdersAgainst(lock, thread, mode)), ...limit };
    }
    case 'thread': {
      const joined = joinedThread(thread, call);
      const object = joined && clr.access.threads.managedThread(joined.record.address);
      return { object, blockers: joined && [{ thread: joined }], ...limitOfCall(thread, call.caller, /^Join$/) };
    }
    case 'semaphore':
      return { object: only(({ type }) => type.isCoreType('System.Threading.SemaphoreSlim')) };
    case 'task':
      return call.name === 'Task.Wait' ? { object: only(({ type }) => isTaskType(type)) } : {};
    case 'lock': {
      const object = only(({ type }) => type.isCoreType('System.Threading.Lock'));
      const lock = objectAt(clr, object ?? 0);
      const limit = limitInFrame(thread, call.frames[0], 'timeoutMs');
      if (!lock || !limit) return { object };
      const { isHeld, owner } = stateOfLockObject(lock);
      return { object, blockers: isHeld && owner !== thread ? [{ thread: owner }] : [], ...limit };
    }
    default:
      return { object: only(() => true) };
  }
}

/** So that writers do not starve, a ReaderWriterLockSlim admits no new reader while one waits. */
function writersAhead(
  { object, mode, blockers, hasUnknownOwner }: ThreadWait,
  waits: readonly ThreadWait[],
): Blocker[] {
  if (mode === undefined || mode === 'write' || hasUnknownOwner || blockers.length > 0) return [];
  return waits
    .filter((other) => other.object === object && other.mode === 'write')
    .map(({ thread }) => ({ thread, mode: 'write', isQueuedAhead: true }));
}
