import type { ManagedProcess } from '../../heap/managed-process.js';
import { heapLocks, type ManagedLock } from './locks.js';

export function isInUse({ isHeld, waiterCount, waiters }: ManagedLock): boolean {
  return isHeld || waiterCount > 0 || waiters.length > 0;
}

/** `heapLocks`, for a result that an incomplete walk makes partial. */
export function reportedHeapLocks(clr: ManagedProcess): readonly ManagedLock[] {
  const { locks, isComplete } = heapLocks(clr);
  if (!isComplete)
    clr.reporter.partial('thin locks and Lock objects may be missing, because the heap cannot be walked whole.');
  return locks;
}
