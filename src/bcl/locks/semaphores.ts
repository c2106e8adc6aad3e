import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { instancesOf } from '../../heap/walk/census.js';
import { chainFrom } from '../collections/collection.js';

export const Semaphore = defineShape({
  type: 'System.Threading.SemaphoreSlim',
  fields: {
    count: field.i32('m_currentCount'),
    maxCount: field.i32('m_maxCount'),
    firstWaiter: field.object('m_asyncHead'),
  },
});

/** The task that WaitAsync gives. A thread in Wait has one too, if async waiters came before it. */
export const SemaphoreWaiter = defineShape({
  type: 'System.Threading.SemaphoreSlim+TaskNode',
  fields: { next: field.pointer('Next') },
});

/** The semaphore in whose queue each waiter's task stands. A task does not point to its semaphore. */
export const semaphoresByWaiter = perOwner((clr: ManagedProcess): ReadonlyMap<Address, ManagedObject> => {
  const semaphores = new Map<Address, ManagedObject>();
  for (const semaphore of instancesOf(clr, (type) => Semaphore.describes(type))) {
    ifReadable(() => {
      const waiters = chainFrom(Semaphore.view(semaphore).firstWaiter, (node) => SemaphoreWaiter.view(node).next);
      for (const { address } of waiters) semaphores.set(address, semaphore);
    });
  }
  return semaphores;
});
