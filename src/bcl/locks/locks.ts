import { DataError, ifReadable } from '../../common/errors.js';
import { groupBy } from '../../common/group-by.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { SyncBlockRecord } from '../../dac/access/sync-blocks.js';
import { ManagedObject, objectAt, referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { thinLocksIn } from '../../heap/thin-locks.js';
import { walkHeap } from '../../heap/walk/heap-walk.js';
import type { ObjectBatch } from '../../heap/walk/object-batch.js';
import { Lock } from './lock-shapes.js';
import { type LockWaiter, lockWaits } from './waits.js';
import {
  type ManagedThread,
  threadAt,
  threadWithInnerOsId,
  threadWithManagedId,
} from '../../threads/managed-thread.js';

export type { LockWaiter };

/** This is a bit in the `_state` of a System.Threading.Lock. */
const IS_LOCKED = 1;
const WaiterCountShift = { current: 7, old: 2 };

export interface ManagedLock {
  /** A monitor with a sync block, a monitor in the object's header, or a System.Threading.Lock. */
  readonly kind: 'monitor' | 'thin' | 'lock';
  readonly object: Address;
  readonly isHeld: boolean;
  /** If the owner of a held lock has ended, this is either undefined or a thread without an `index`. */
  readonly owner?: ManagedThread;
  /** 0 for a held lock that is changing hands, and has no owner on record at this moment. */
  readonly timesEntered: number;
  /** The number of threads that wait to enter. A lock keeps its own count, which may exceed the length of `waiters`. */
  readonly waiterCount: number;
  readonly waiters: readonly LockWaiter[];
}

export interface InflatedMonitor extends ManagedLock {
  readonly syncBlock: SyncBlockRecord;
}

export type LockState = Pick<ManagedLock, 'isHeld' | 'owner' | 'timesEntered' | 'waiterCount'>;

const waitersByTarget = perOwner((clr: ManagedProcess) => groupBy(lockWaits(clr), ({ target }) => target));

/** A monitor for every entry of the sync block table, whether it is held or not. */
export const inflatedMonitors = perOwner((clr: ManagedProcess): readonly InflatedMonitor[] =>
  clr.access.syncBlocks.list().map((syncBlock) => ({
    kind: 'monitor',
    object: syncBlock.object,
    ...stateOfMonitor(clr, syncBlock),
    waiters: waitersByTarget(clr).get(syncBlock.lock ?? syncBlock.address) ?? [],
    syncBlock,
  })),
);

/** The Lock objects that stand behind monitors, and so are not locks of their own. */
const locksOfMonitors = perOwner(
  (clr: ManagedProcess) => new Set(clr.access.syncBlocks.list().flatMap(({ lock }) => lock ?? [])),
);

/** The locks that some thread waits for: the edges of a wait graph. This needs no heap walk. */
export function awaitedLocks(clr: ManagedProcess): ManagedLock[] {
  const lockObjects = new Set(
    lockWaits(clr).flatMap(({ isSyncBlock, target }) =>
      isSyncBlock || locksOfMonitors(clr).has(target) ? [] : target,
    ),
  );
  return [
    ...inflatedMonitors(clr).filter(({ waiterCount, waiters }) => waiterCount > 0 || waiters.length > 0),
    ...[...lockObjects].flatMap((address) => referencedObject(clr, address) ?? []).map(readLockObject),
  ];
}

export interface HeapLocks {
  readonly locks: readonly ManagedLock[];
  /** False if part of the heap is missing, damaged or being moved, so that there may be more locks. */
  readonly isComplete: boolean;
}

/** The locks that only a heap walk finds: thin locks, and each System.Threading.Lock that is held or waited for. */
export const heapLocks = perOwner((clr: ManagedProcess): HeapLocks => {
  const locks: ManagedLock[] = [];
  let isComplete = true;
  try {
    if (!clr.heap.layout().structuresValid) return { locks, isComplete: false };
    const lockType = Lock.typeIn(clr);
    for (const batch of walkHeap(clr, clr.heap.spans(), () => (isComplete = false))) {
      for (const { object, managedThreadId, recursion } of thinLocksIn(clr, batch)) {
        const held = { isHeld: true, owner: threadWithManagedId(clr, managedThreadId), timesEntered: recursion + 1 };
        locks.push({ kind: 'thin', object: object.address, ...held, waiterCount: 0, waiters: [] });
      }
      if (!lockType) continue;
      for (const address of addressesOfType(batch, lockType.index)) {
        if (locksOfMonitors(clr).has(address)) continue;
        const object = new ManagedObject(clr, lockType, address);
        if (isLocked(object) || waitersByTarget(clr).has(address)) locks.push(readLockObject(object));
      }
    }
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    isComplete = false;
  }
  return { locks, isComplete };
});

/** How many locks each thread holds, each counted once. Undefined if the dump cannot tell. */
export function heldLockCounts(clr: ManagedProcess): Map<ManagedThread, number> | undefined {
  const { locks, isComplete } = heapLocks(clr);
  const readMonitors = (): LockState[] => clr.access.syncBlocks.list().map((block) => stateOfMonitor(clr, block));
  const monitors = isComplete ? ifReadable(readMonitors) : undefined;
  if (!monitors) return undefined;
  const counts = new Map<ManagedThread, number>();
  for (const { owner } of [...monitors, ...locks]) {
    if (owner) counts.set(owner, (counts.get(owner) ?? 0) + 1);
  }
  return counts;
}

function addressesOfType({ count, types, addresses }: ObjectBatch, type: number): Address[] {
  const found: Address[] = [];
  for (let index = 0; index < count; index++) if (types[index] === type) found.push(addresses[index]);
  return found;
}

function isLocked(lock: ManagedObject): boolean {
  return (Lock.view(lock).state & IS_LOCKED) !== 0;
}

function readLockObject(object: ManagedObject): ManagedLock {
  const waiters = waitersByTarget(object.clr).get(object.address) ?? [];
  return { kind: 'lock', object: object.address, ...stateOfLockObject(object), waiters };
}

function stateOfMonitor(clr: ManagedProcess, syncBlock: SyncBlockRecord): LockState {
  const { index, isHeld, owner, recursion, waiterCount, lock = 0 } = syncBlock;
  if (lock === 0)
    return { isHeld, owner: isHeld ? threadAt(clr, owner) : undefined, timesEntered: recursion, waiterCount };
  const object = objectAt(clr, lock);
  if (!object) throw new DataError(`the dump lacks the Lock object that has the state of sync block ${index}`);
  return stateOfLockObject(object);
}

export function stateOfLockObject(object: ManagedObject): LockState {
  const { clr } = object;
  const lock = Lock.view(object);
  const isHeld = isLocked(object);
  const withId = namesOwnerByOsId(clr) ? threadWithInnerOsId : threadWithManagedId;
  const ownerId = isHeld ? lock.ownerId : 0;
  return {
    isHeld,
    owner: ownerId === 0 ? undefined : withId(clr, ownerId),
    timesEntered: ownerId !== 0 ? lock.recursion + 1 : 0,
    waiterCount: lock.state >>> (lock.oldWatchdog === undefined ? WaiterCountShift.current : WaiterCountShift.old),
  };
}

/** A Lock that records OS ids keeps them in a struct of its own; the others, and that of Native AOT, record managed ids. */
const namesOwnerByOsId = perOwner(
  (clr: ManagedProcess) =>
    !clr.access.compiledProgram &&
    Lock.typeIn(clr)?.metadata?.findTypeDef('System.Threading.Lock+ThreadId') !== undefined,
);
