// A semaphore records no owner, so its holder is inferred from the code: a method that would release the semaphore, and
// has not ended.
import { ifReadable } from '../../common/errors.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import { type ExternalCall, externalCallsIn } from '../../code/il/calls.js';
import { isUserMethod } from '../../code/user-code.js';
import { stackOf } from '../../threads/stacks/frames.js';
import type { AsyncFrame } from '../async/async-frame.js';
import { moveNextOf } from '../async/state-machines.js';
import { objectsInUse, type Waiter, waitersOf } from './waiters.js';

export interface SemaphoreUse {
  /**
   * A method that waits for the semaphore also releases it, so it serves as a lock or a throttle, and not as a signal.
   */
  readonly isReleasedByWaiters: boolean;
  readonly holders: readonly Waiter[];
  /** The dump lacks the IL of a waiting method, so the other two answers may be incomplete. */
  readonly lacksIl: boolean;
}

/** `fieldName` names the field that holds the semaphore, if there is one. */
export function useOfSemaphore(
  semaphore: ManagedObject,
  fieldName: string | undefined,
  queue: readonly Waiter[],
): SemaphoreUse {
  const isSemaphore = ({ address }: ManagedObject): boolean => address === semaphore.address;
  const releases = (waiter: Waiter): boolean => {
    const calls = callsOf(waiter).flatMap((ofMethod) => ofMethod?.filter(({ name }) => name === 'Release') ?? []);
    if (calls.length === 0) return false;
    return calls.some(({ lastField }) => lastField === fieldName) || objectsInUse(waiter).some(isSemaphore);
  };
  const waiting = new Set(queue);
  const awaits = queue.flatMap(({ chain }) => chain.find(({ isUserCode }) => isUserCode)?.site ?? []);
  // The compiler numbers a method's awaits in the order of the source.
  const isBeforeTheWait = ({ site }: AsyncFrame): boolean =>
    awaits.some(({ name, state = 0 }) => name === site.name && (site.state ?? -1) >= 0 && (site.state ?? 0) < state);
  return {
    isReleasedByWaiters: queue.some(releases),
    lacksIl: queue.some((waiter) => callsOf(waiter).includes(undefined)),
    holders: waitersOf(semaphore.clr).filter(
      (other) => !waiting.has(other) && releases(other) && !other.chain.some(isBeforeTheWait),
    ),
  };
}

/**
 * The work that seems to hold a semaphore which a wrapper or a pool will release. Such work is suspended in the same
 * method as the waiters, but at a later await.
 */
export function pastTheWait(semaphore: ManagedObject, queue: readonly Waiter[]): Waiter[] {
  const callers = new Map(
    queue.flatMap(({ chain }) =>
      chain
        .filter(({ isUserCode }) => isUserCode)
        .slice(0, 2)
        .map(({ site }) => [site.name, site.state ?? Infinity] as const),
    ),
  );
  const isPast = ({ site }: AsyncFrame): boolean => (site.state ?? -1) > (callers.get(site.name) ?? Infinity);
  const waiting = new Set(queue);
  return waitersOf(semaphore.clr).filter((other) => !waiting.has(other) && other.chain.some(isPast));
}

/** The calls in each of the program's own methods; undefined for a method whose IL is missing. */
function callsOf({ chain, thread }: Waiter): (readonly ExternalCall[] | undefined)[] {
  const suspended = chain.flatMap(({ isUserCode, machine }) => {
    const moveNext = isUserCode && machine ? moveNextOf(machine.type) : undefined;
    return machine && moveNext ? [externalCallsIn(machine.clr, machine.type.record.module, moveNext)] : [];
  });
  if (!thread) return suspended;
  const { clr, record } = thread;
  const running = (ifReadable(() => stackOf(clr, record.osId).frames) ?? []).flatMap(({ methodDesc }) => {
    const method = isUserMethod(clr, methodDesc) ? clr.access.code.method(methodDesc) : undefined;
    return method ? [externalCallsIn(clr, method.module, method.token)] : [];
  });
  return [...suspended, ...running];
}
