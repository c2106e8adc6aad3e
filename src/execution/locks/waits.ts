import { DataError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { Instance } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { type ManagedThread, managedThreads } from '../threads.js';

/** ThreadBlockingInfo.ObjectKind */
const BlockedOn = { monitor: 0, monitorWait: 1, lock: 2 };

export interface LockWaiter {
  readonly thread: ManagedThread;
  /** `enter`: blocked until the owner lets go. `wait`: in Monitor.Wait, until it is pulsed. */
  readonly kind: 'enter' | 'wait';
  /** What the thread asked for, not what is left of it. Undefined for no limit. */
  readonly timeoutMs?: number;
}

export interface Wait extends LockWaiter {
  /** A monitor's sync block, or a System.Threading.Lock. */
  readonly target: Address;
  readonly isMonitor: boolean;
}

/**
 * What threads are blocked on. From .NET 9, a thread that is about to sleep for a lock links a record on its stack to a
 * thread static, for debuggers. That does not depend on how its code was compiled. A thread that still spins has none.
 */
export const lockWaits = perOwner((clr: ManagedProcess): readonly Wait[] => {
  const type = ifReadable(() => clr.types.coreType('System.Threading.ThreadBlockingInfo'));
  if (!type) return [];
  return managedThreads(clr).flatMap((thread) => {
    try {
      return (thread.native && waitOf(thread, type)) ?? [];
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      clr.reporter.partial('the dump does not tell what some threads wait for.');
      return [];
    }
  });
});

/** Only the newest record counts: a pulsed thread that waits to enter again still has that of Monitor.Wait behind it. */
function waitOf(thread: ManagedThread, type: ManagedType): Wait | undefined {
  const { clr } = thread;
  const slot = type.field('t_first')?.staticSlot(thread.record.address);
  const newest = slot && clr.memory.pointer(slot);
  if (!newest) return undefined;
  const info = new Instance(clr, type, newest);
  const timeout = info.i32('_timeoutMs');
  const waiter = { thread, timeoutMs: timeout < 0 ? undefined : timeout };
  const target = info.pointer('_objectPtr');
  switch (info.i32('_objectKind')) {
    case BlockedOn.monitor:
      return { ...waiter, kind: 'enter', target, isMonitor: true };
    case BlockedOn.monitorWait:
      return { ...waiter, kind: 'wait', target, isMonitor: true };
    case BlockedOn.lock:
      return { ...waiter, kind: 'enter', target: clr.memory.pointer(target), isMonitor: false };
    default:
      return undefined;
  }
}
