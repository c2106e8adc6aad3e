import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { Task, taskStatusOf } from '../async/task-status.js';
import { type ManagedThread, managedThreads } from '../../threads/managed-thread.js';

/** The tasks that cannot complete until a thread returns from their delegate, each with that thread. */
export const runnersOfTasks = perOwner((clr: ManagedProcess): ReadonlyMap<Address, ManagedThread> => {
  const runners = new Map<Address, ManagedThread>();
  for (const thread of managedThreads(clr).filter(({ native }) => native)) {
    ifReadable(() => {
      const task = Task.static(clr, 'current', thread.record.address);
      if (!task || taskStatusOf(task) !== 'Running') return;
      runners.set(task.address, thread);
      // Task.Run gives the caller of an async lambda another task, which follows the one that runs.
      const continuation = referencedObject(clr, Task.view(task).continuation);
      if (continuation?.type.name.startsWith('System.Threading.Tasks.UnwrapPromise'))
        runners.set(continuation.address, thread);
    });
  }
  return runners;
});
