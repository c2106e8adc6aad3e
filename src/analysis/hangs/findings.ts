import type { LockMode } from '../../execution/locks/reader-writer.js';
import type { ResourceKind } from '../../execution/locks/thread-waits.js';
import type { FindingOf, FrameEvidence, ThreadEvidence } from '../findings.js';

export interface OwnerEvidence {
  /** Null for a thread that ended without letting go. */
  readonly osId: number | null;
  readonly name: string | null;
  readonly mode: LockMode | null;
  /** It holds nothing yet, but is a waiting writer, which readers must let go first. */
  readonly isQueuedAhead: boolean;
}

/** A part of the wait graph: thread `osId` waits for the object at `address`, which `owners` keep from it. */
export interface WaitEvidence {
  readonly osId: number;
  readonly name: string | null;
  readonly kind: ResourceKind;
  /** Null where the dump does not tell which object it is. Waits for the same object have the same address. For a static constructor it is the method table. */
  readonly address: string | null;
  readonly type: string | null;
  readonly mode: LockMode | null;
  readonly hasTimeout: boolean;
  /** Null for a wait without a limit, and where the dump does not tell how long it is. */
  readonly timeoutMs: number | null;
  /** Also the thread that is joined, or that runs the task, the static constructor or the finalizers. */
  readonly owners: readonly OwnerEvidence[];
  /** Where the program began to wait. */
  readonly location: FrameEvidence | null;
}

/** `threads` are those in the cycle. */
export interface DeadlockFinding extends FindingOf<'deadlock'> {
  /** One for each of `threads`. In a simple cycle, each waits for the next and the last for the first. */
  readonly cycle: readonly WaitEvidence[];
  /** Threads that wait for one in the cycle, directly or through each other. */
  readonly waitingBehind: readonly WaitEvidence[];
  /** Threads that wait for a semaphore or a task, which may or may not depend on the cycle. */
  readonly waitingWithoutOwner: readonly WaitEvidence[];
}

/** One for each lock. `threads` are its owners, whose stacks tell why it is not free, and then its waiters. */
export interface LockContentionFinding extends FindingOf<'lock-contention'> {
  readonly waits: readonly WaitEvidence[];
  /** The waits are part of a cycle that a time-out will break. */
  readonly isTimedCycle: boolean;
  /** An owner has ended without letting go, so the lock will never be freed. */
  readonly isOrphaned: boolean;
}

/** A place where workers of the thread pool block. */
export interface BlockingCall {
  readonly frame: FrameEvidence | null;
  /** The library's method that blocks, such as `Task.Wait`. */
  readonly call: string;
  readonly threadCount: number;
}

/** `threads` are the blocked workers. */
export interface ThreadPoolStarvationFinding extends FindingOf<'threadpool-starvation'> {
  readonly workerCount: number;
  readonly blockedCount: number;
  /** Null, like the limits, where the dump lacks the pool's state. */
  readonly queuedCount: number | null;
  readonly minWorkers: number | null;
  readonly maxWorkers: number | null;
  /** The most frequent first. */
  readonly blockingCalls: readonly BlockingCall[];
}

/** `threads` is the finalizer thread alone. */
export interface BlockedFinalizerFinding extends FindingOf<'blocked-finalizer'> {
  /** The Finalize method that does not return. */
  readonly finalizer: FrameEvidence;
  /** How many objects wait for their finalizers; null where the dump lacks the queue. */
  readonly queueLength: number | null;
  /** The most frequent of them. */
  readonly queuedTypes: readonly { readonly type: string; readonly count: number }[];
  /** Null if it blocks on something else than a lock, a thread, a semaphore or a task. */
  readonly wait: WaitEvidence | null;
  /** The threads that keep it waiting. */
  readonly owners: readonly ThreadEvidence[];
}

export type HangFinding =
  DeadlockFinding | LockContentionFinding | ThreadPoolStarvationFinding | BlockedFinalizerFinding;
