import { prefixedHex } from '../../common/hex.js';
import type { LockMode } from '../../bcl/locks/reader-writer.js';
import type { ResourceKind, ThreadWait } from '../../bcl/locks/thread-waits.js';
import type { ManagedThread } from '../../threads/managed-thread.js';
import { isAlive } from '../../threads/thread-state.js';
import { objectAt } from '../../heap/managed-object.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { blockingPlaceOf } from './blocking-place.js';
import type { FrameEvidence, HexText } from './evidence-types.js';
import { holdingFieldOf } from './holding-field.js';

const UNNAMED_KINDS: readonly ResourceKind[] = ['thread', 'task', 'static-constructor', 'finalizers'];

export interface OwnerEvidence {
  /** Null for a thread that ended without letting go. */
  readonly osId: number | null;
  readonly name: string | null;
  readonly mode: LockMode | null;
  /** It holds nothing yet, but is a waiting writer, which readers must let go first. */
  readonly isQueuedAhead: boolean;
}

/**
 * A part of the wait graph: thread `osId` waits for the object at `address`, which `owners` keep from it.
 * @definition wait
 */
export interface WaitEvidence {
  readonly osId: number;
  readonly name: string | null;
  readonly kind: ResourceKind;
  /**
   * Null where the dump does not tell which object it is. Waits for the same object have the same address. For a static
   * constructor it is the method table.
   */
  readonly address: HexText | null;
  readonly type: string | null;
  /** The field that holds the lock, such as `Shop.Cart._sync`. Only the waits that a finding is about have it. */
  readonly member?: string;
  readonly mode: LockMode | null;
  readonly hasTimeout: boolean;
  /** Null for a wait without a limit, and where the dump does not tell how long it is. */
  readonly timeoutMs: number | null;
  /** Also the thread that is joined, or that runs the task, the static constructor or the finalizers. */
  readonly owners: readonly OwnerEvidence[];
  /** Where the program began to wait. */
  readonly location: FrameEvidence | null;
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
    location: blockingPlaceOf(thread),
  };
}

/** The evidence with the name of the lock's field, which takes a search of the heap. */
export function namedWaitEvidence(wait: ThreadWait): WaitEvidence {
  const { thread, kind, object } = wait;
  const isLock = object !== undefined && !UNNAMED_KINDS.includes(kind);
  return { ...waitEvidence(wait), member: isLock ? holdingFieldOf(thread.clr, object) : undefined };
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
