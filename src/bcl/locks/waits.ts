import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { Instance, referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { type ManagedThread, managedThreads } from '../../threads/managed-thread.js';
import { blockingCallOf, objectsOf, referencesIn } from './blocking-call.js';
import { sleepsWithDeadline } from './futex.js';
import { Condition, Lock, ThreadBlockingInfo } from './lock-shapes.js';

/** These are values of ThreadBlockingInfo.ObjectKind. */
const BlockedOn = { lock: 2, condition: 3 };

export interface LockWaiter {
  readonly thread: ManagedThread;
  /** `enter`: blocked until the owner lets go. `wait`: in Monitor.Wait, until it is pulsed. */
  readonly kind: 'enter' | 'wait';
  /** The whole time-out that the thread asked for, not the remainder. Undefined for a wait without a limit. */
  readonly timeoutMs?: number;
  /** It has a limit, and the dump does not tell how long that is. */
  readonly hasUnknownTimeout?: boolean;
}

interface Wait extends LockWaiter {
  /** A monitor's sync block, or a System.Threading.Lock. */
  readonly target: Address;
  readonly isSyncBlock: boolean;
}

/**
 * What threads are blocked on. A thread that is about to sleep for a lock leaves a record on its stack for debuggers,
 * however its code was compiled. A thread that still spins has none.
 */
export const lockWaits = perOwner((clr: ManagedProcess): readonly Wait[] =>
  managedThreads(clr).flatMap((thread) => {
    try {
      return monitorWaitOf(thread) ?? lockWaitOf(thread) ?? unrecordedWaitOf(thread) ?? [];
    } catch (error) {
      if (!(error instanceof DataError)) throw error;
      clr.reporter.partial('the dump does not tell what some threads wait for.');
      return [];
    }
  }),
);

function monitorWaitOf(thread: ManagedThread): Wait | undefined {
  const { clr, record, native } = thread;
  const wait = native && clr.access.nativeRecords.monitorWait(record.address, native.stackPointer);
  return (
    wait && { thread, kind: wait.kind, target: wait.syncBlock, isSyncBlock: true, timeoutMs: limit(wait.timeoutMs) }
  );
}

/**
 * A thread static leads to the record of a wait for a Lock, or for the Condition in which Monitor.Wait sleeps on .NET
 * 11. The static also covers native monitors, but it cannot be found until a Lock has used it.
 */
function lockWaitOf(thread: ManagedThread): Wait | undefined {
  const { clr, record, native } = thread;
  const type = native && ThreadBlockingInfo.typeIn(clr);
  const newest = type && ThreadBlockingInfo.static(clr, 'newest', record.address);
  if (!type || !newest) return undefined;
  const info = ThreadBlockingInfo.view(new Instance(clr, type, newest));
  if (info.objectKind !== BlockedOn.lock && info.objectKind !== BlockedOn.condition) return undefined;
  const object = clr.memory.pointer(info.objectSlot);
  const wait = { thread, isSyncBlock: false, timeoutMs: limit(info.timeoutMs) };
  if (info.objectKind === BlockedOn.lock) return { ...wait, kind: 'enter', target: object };
  const lock = Condition.tryView(referencedObject(clr, object))?.lock;
  return lock ? { ...wait, kind: 'wait', target: lock } : undefined;
}

/** The Native AOT of .NET 8 keeps no record, but the frame that sleeps holds the Lock or the Condition. */
function unrecordedWaitOf(thread: ManagedThread): Wait | undefined {
  const { clr } = thread;
  const call = clr.access.compiledProgram && !ThreadBlockingInfo.typeIn(clr) ? blockingCallOf(thread) : undefined;
  const hasUnknownTimeout = call && sleepsWithDeadline(thread);
  if (!call || hasUnknownTimeout === undefined) return undefined;
  const objects = objectsOf(clr, referencesIn(thread, call.frames));
  const wait = { thread, isSyncBlock: false, hasUnknownTimeout };
  const lock = call.kind === 'lock' ? objects.find(({ type }) => Lock.describes(type)) : undefined;
  if (lock) return { ...wait, kind: 'enter', target: lock.address };
  const condition = call.name === 'Monitor.Wait' ? objects.find(({ type }) => Condition.describes(type)) : undefined;
  return condition && { ...wait, kind: 'wait', target: Condition.view(condition).lock };
}

function limit(timeoutMs: number): number | undefined {
  return timeoutMs < 0 ? undefined : timeoutMs;
}
