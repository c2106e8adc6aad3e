import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import type { ManagedThread } from '../../threads/managed-thread.js';

const Counter = defineShape({
  type: 'System.Threading.ThreadInt64PersistentCounter+ThreadLocalNode',
  fields: { count: field.u32('_count') },
});

const WorkerLocals = defineShape({
  type: 'System.Threading.ThreadPoolWorkQueueThreadLocals',
  fields: { counter: field.object('threadLocalCompletionCountObject', 'threadLocalCompletionCountNode') },
  statics: { ofThread: field.object('threadLocals') },
});

/** How many work items a worker of the thread pool has finished. Undefined for any other thread. */
export function completedWorkOf({ clr, record }: ManagedThread): number | undefined {
  const locals = WorkerLocals.static(clr, 'ofThread', record.address);
  const counter = locals && WorkerLocals.view(locals).counter;
  return counter ? Counter.tryView(counter)?.count : undefined;
}
