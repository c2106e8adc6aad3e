import { DataError } from '../../common/errors.js';
import { followList } from '../../common/linked-list.js';
import { type ManagedObject, referencedObject } from '../../heap/managed-object.js';
import type { ViewOf } from '../../heap/shapes/shape.js';
import { type ManagedThread, managedThreads, threadWithManagedId } from '../../threads/managed-thread.js';
import { type BlockingCall, objectsOf, referencesIn } from './blocking-call.js';
import { ReaderWriterCount, ReaderWriterLockSlim } from './lock-shapes.js';

export type LockMode = 'read' | 'upgradeable' | 'write';

/** A thread that keeps another from going on. */
export interface Blocker {
  /** Undefined if the thread has ended and the runtime has forgotten it. */
  readonly thread: ManagedThread | undefined;
  readonly mode?: LockMode;
  /** The thread holds nothing, but it is a waiting writer, and readers let it go first. */
  readonly isQueuedAhead?: boolean;
}

/** Each kind of waiter has its counter and its event. */
const WAITERS = [
  ['read', 'readWaiters', 'readEvent'],
  ['upgradeable', 'upgradeWaiters', 'upgradeEvent'],
  ['write', 'writeWaiters', 'writeEvent'],
  ['write', 'writeUpgradeWaiters', 'writeUpgradeEvent'],
] as const;
const NO_OWNER = -1;
/** The bits of `_owners` that count the readers. */
const READER_COUNT_MASK = 0x0fff_ffff;

/**
 * Finds the lock and the mode that the thread waits for. The sleeping method holds a reference to the counter or the
 * event of its kind of waiter.
 */
export function wantedLock(thread: ManagedThread, { frames }: BlockingCall): { lock: ManagedObject; mode: LockMode } {
  const references = referencesIn(thread, frames);
  const lock = objectsOf(thread.clr, references).find(({ type }) => ReaderWriterLockSlim.describes(type));
  for (const [mode, counter, event] of WAITERS) {
    const marks = lock ? [ReaderWriterLockSlim.addressOf(lock, counter), ReaderWriterLockSlim.view(lock)[event]] : [];
    if (lock && references.some(({ object }) => marks.includes(object))) return { lock, mode };
  }
  throw new DataError('the dump lacks the ReaderWriterLockSlim that a thread waits for');
}

/** The threads that hold the lock in a way that excludes `mode`. */
export function conflictingHolders(lock: ManagedObject, waiter: ManagedThread, mode: LockMode): Blocker[] {
  const state = ReaderWriterLockSlim.view(lock);
  const holder = (id: number, held: LockMode): Blocker[] =>
    id === NO_OWNER ? [] : [{ thread: threadWithManagedId(lock.clr, id), mode: held }];
  const writer = holder(state.writerId, 'write');
  if (writer.length > 0 || mode === 'read') return writer;
  const upgrader = holder(state.upgraderId, 'upgradeable');
  if (mode === 'upgradeable') return upgrader;
  const readers = managedThreads(lock.clr)
    .filter((thread) => thread !== upgrader.at(0)?.thread && isReading(lock, thread))
    .map((thread): Blocker => ({ thread, mode: 'read' }));
  const others = [...upgrader, ...readers].filter(({ thread }) => thread !== waiter);
  // When a reader's thread ends, its own record of the lock is lost.
  const hasLostReader = others.length === 0 && (state.owners & READER_COUNT_MASK) > 2 * upgrader.length;
  return hasLostReader ? [{ thread: undefined, mode: 'read' }] : others;
}

/** The lock only counts its readers. Each thread has a list of the locks that it reads. */
function isReading(lock: ManagedObject, { clr, record, native }: ManagedThread): boolean {
  const first = native && ReaderWriterLockSlim.static(clr, 'countsOfThread', record.address);
  if (!first) return false;
  const { id } = ReaderWriterLockSlim.view(lock);
  const countAt = (node: number): ViewOf<typeof ReaderWriterCount> | undefined =>
    ReaderWriterCount.tryView(referencedObject(clr, node));
  for (const node of followList("a thread's read locks", first, (node) => countAt(node)?.next ?? 0)) {
    const count = countAt(node);
    if (count?.lockId === id && count.timesReading > 0) return true;
  }
  return false;
}
