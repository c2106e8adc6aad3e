import { DataError } from '../../common/errors.js';
import { followList } from '../../common/linked-list.js';
import { type ManagedObject, referencedObject } from '../../heap/managed-object.js';
import { type ManagedThread, managedThreads, threadWithManagedId } from '../threads.js';
import { type BlockingCall, objectsOf, referencesIn } from './blocking-call.js';

export type LockMode = 'read' | 'upgradeable' | 'write';

/** A thread that keeps another from going on. */
export interface Blocker {
  /** Undefined if it has ended, and is forgotten. */
  readonly thread: ManagedThread | undefined;
  readonly mode?: LockMode;
  /** It holds nothing, but is a waiting writer, which readers let go first. */
  readonly isQueuedAhead?: boolean;
}

/** Each kind of waiter has its counter and its event. */
const WAITERS = [
  ['read', '_numReadWaiters', '_readEvent'],
  ['upgradeable', '_numUpgradeWaiters', '_upgradeEvent'],
  ['write', '_numWriteWaiters', '_writeEvent'],
  ['write', '_numWriteUpgradeWaiters', '_waitUpgradeEvent'],
] as const;
const NO_OWNER = -1;
/** In `_owners`. */
const READER_COUNT_MASK = 0x0fff_ffff;

/** The method that sleeps holds a reference to its counter, to decrement it afterwards, or to its event. */
export function wantedLock(thread: ManagedThread, { frames }: BlockingCall): { lock: ManagedObject; mode: LockMode } {
  const references = referencesIn(thread, frames);
  const lock = objectsOf(thread.clr, references).find(
    ({ type }) => type.field('_numWriteUpgradeWaiters') !== undefined,
  );
  for (const [mode, counter, event] of WAITERS) {
    const marks = lock ? [lock.addressOf(counter), lock.pointer(event)] : [];
    if (lock && references.some(({ object }) => marks.includes(object))) return { lock, mode };
  }
  throw new DataError('the dump lacks the ReaderWriterLockSlim that a thread waits for');
}

/** Those that hold the lock in a way that excludes `mode`. */
export function holdersAgainst(lock: ManagedObject, waiter: ManagedThread, mode: LockMode): Blocker[] {
  const holder = (field: string, held: LockMode): Blocker[] => {
    const id = lock.i32(field);
    return id === NO_OWNER ? [] : [{ thread: threadWithManagedId(lock.clr, id), mode: held }];
  };
  const writer = holder('_writeLockOwnerId', 'write');
  if (writer.length > 0 || mode === 'read') return writer;
  const upgrader = holder('_upgradeLockOwnerId', 'upgradeable');
  if (mode === 'upgradeable') return upgrader;
  const readers = managedThreads(lock.clr)
    .filter((thread) => thread !== upgrader.at(0)?.thread && isReading(lock, thread))
    .map((thread): Blocker => ({ thread, mode: 'read' }));
  const others = [...upgrader, ...readers].filter(({ thread }) => thread !== waiter);
  // A reader that has ended took its count with it.
  const hasLostReader = others.length === 0 && (lock.i32('_owners') & READER_COUNT_MASK) > 2 * upgrader.length;
  return hasLostReader ? [{ thread: undefined, mode: 'read' }] : others;
}

/** The lock only counts its readers. Each thread has a list of the locks that it reads. */
function isReading(lock: ManagedObject, { clr, record, native }: ManagedThread): boolean {
  const slot = native && lock.type.field('t_rwc')?.staticSlot(record.address);
  if (!slot) return false;
  const id = clr.memory.u64(lock.addressOf('_lockID'));
  const next = (node: number): number => referencedObject(clr, node)?.pointer('next') ?? 0;
  for (const node of followList("a thread's read locks", clr.memory.pointer(slot), next)) {
    const count = referencedObject(clr, node);
    if (count && clr.memory.u64(count.addressOf('lockID')) === id && count.i32('readercount') > 0) return true;
  }
  return false;
}
