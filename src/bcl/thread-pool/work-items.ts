import { ManagedArray } from '../../heap/managed-array.js';
import { type ManagedObject, referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { objectsIn } from '../collections/collections.js';
import { machineNameOf } from '../async/state-machines.js';
import { isTaskType, Task } from '../async/task-status.js';
import { withoutParameters } from '../../code/methods.js';
import { callbackAt } from '../callbacks.js';
import { requireHeap } from './require-heap.js';

const ThreadPool = defineShape({
  type: 'System.Threading.ThreadPool',
  statics: { workQueue: field.object('s_workQueue') },
});

const WorkQueue = defineShape({
  type: 'System.Threading.ThreadPoolWorkQueue',
  fields: {
    global: field.object('workItems'),
    assignable: field.object('_assignableWorkItemQueues').since(7),
    highPriority: field.object('highPriorityWorkItems').since(7),
    lowPriority: field.object('lowPriorityWorkItems').since(9).notInAot(),
  },
});

const LocalQueues = defineShape({
  type: 'System.Threading.ThreadPoolWorkQueue+WorkStealingQueueList',
  statics: { all: field.object('s_queues', '_queues') },
});

const LocalQueue = defineShape({
  type: 'System.Threading.ThreadPoolWorkQueue+WorkStealingQueue',
  fields: { array: field.object('m_array'), head: field.i32('m_headIndex'), tail: field.i32('m_tailIndex') },
});

const CallbackItem = defineShape({
  type: [
    'System.Threading.QueueUserWorkItemCallback',
    'System.Threading.QueueUserWorkItemCallback`1',
    'System.Threading.QueueUserWorkItemCallbackDefaultContext',
    'System.Threading.QueueUserWorkItemCallbackDefaultContext`1',
  ],
  isStructural: true,
  fields: { callback: field.pointer('_callback') },
});

export interface QueuedWork {
  /** `local` is a worker's own queue. */
  readonly queue: 'high-priority' | 'global' | 'low-priority' | 'local';
  readonly item: ManagedObject;
}

/** The items of each queue, oldest first. This needs no heap walk. */
export function queuedWork(clr: ManagedProcess): QueuedWork[] {
  requireHeap(clr);
  const instance = ThreadPool.static(clr, 'workQueue');
  if (!instance) return [];
  const queues = WorkQueue.view(instance);
  const from = (queue: QueuedWork['queue'], items: Iterable<ManagedObject>): QueuedWork[] =>
    Array.from(items, (item) => ({ queue, item }));
  const globals = [queues.global, ...objectsIn(queues.assignable)];
  const locals = [...objectsIn(LocalQueues.static(clr, 'all'))];
  return [
    ...from('high-priority', objectsIn(queues.highPriority)),
    ...globals.flatMap((queue) => from('global', objectsIn(queue))),
    ...from('low-priority', objectsIn(queues.lowPriority)),
    ...locals.flatMap((queue) => from('local', localItems(queue))),
  ];
}

/** `work` is from QueueUserWorkItem, and `other` an IThreadPoolWorkItem, which only its type describes. */
export function describeWork(item: ManagedObject): { kind: 'task' | 'work' | 'other'; method: string } {
  const isTask = isTaskType(item.type);
  const delegate = isTask ? Task.view(item).action : (CallbackItem.tryView(item)?.callback ?? 0);
  const callback = machineNameOf(item.type) ?? callbackAt(item.clr, delegate);
  const kind = isTask ? 'task' : callback ? 'work' : 'other';
  return { kind, method: callback ? withoutParameters(callback) : item.type.name };
}

function* localItems(queue: ManagedObject): Generator<ManagedObject> {
  const { array, head, tail } = LocalQueue.view(queue);
  if (!array) return;
  const ring = new ManagedArray(array);
  for (let position = head, end = Math.min(tail, head + array.length); position < end; position++) {
    const item = referencedObject(queue.clr, queue.clr.memory.pointer(ring.addressOf(position & (array.length - 1))));
    if (item) yield item;
  }
}
