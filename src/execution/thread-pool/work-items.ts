import { ManagedArray } from '../../heap/managed-array.js';
import { type ManagedObject, referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { readConcurrentQueue } from '../../heap/values/collections/concurrent.js';
import { machineNameOf } from '../async/state-machines.js';
import { isTaskType } from '../async/task-status.js';
import { withoutParameters } from '../methods.js';
import { callbackIn } from './callbacks.js';
import { coreStatic, objectsInArray } from './core-statics.js';

const WORK_QUEUE = 'System.Threading.ThreadPoolWorkQueue';

export interface QueuedWork {
  /** `local` is a worker's own queue. */
  readonly queue: 'high-priority' | 'global' | 'low-priority' | 'local';
  readonly item: ManagedObject;
}

/** Each queue from its oldest item. This needs no heap walk. */
export function queuedWork(clr: ManagedProcess): QueuedWork[] {
  const queues = coreStatic(clr, 'System.Threading.ThreadPool', 's_workQueue');
  if (!queues) return [];
  const field = (name: string): ManagedObject | undefined => (queues.has(name) ? queues.object(name) : undefined);
  const from = (queue: QueuedWork['queue'], items: Iterable<ManagedObject>): QueuedWork[] =>
    Array.from(items, (item) => ({ queue, item }));
  const globals = [field('workItems'), ...objectsInArray(field('_assignableWorkItemQueues'))];
  const locals = [...objectsInArray(coreStatic(clr, `${WORK_QUEUE}+WorkStealingQueueList`, 's_queues', '_queues'))];
  return [
    ...from('high-priority', sharedItems(field('highPriorityWorkItems'))),
    ...globals.flatMap((queue) => from('global', sharedItems(queue))),
    ...from('low-priority', sharedItems(field('lowPriorityWorkItems'))),
    ...locals.flatMap((queue) => from('local', localItems(queue))),
  ];
}

/** `work` is from QueueUserWorkItem, and `other` an IThreadPoolWorkItem, which only its type describes. */
export function describeWork(item: ManagedObject): { kind: 'task' | 'work' | 'other'; method: string } {
  const isTask = isTaskType(item.type);
  const callback = machineNameOf(item.type) ?? callbackIn(item, isTask ? 'm_action' : '_callback');
  const kind = isTask ? 'task' : callback ? 'work' : 'other';
  return { kind, method: callback ? withoutParameters(callback) : item.type.name };
}

function* sharedItems(queue: ManagedObject | undefined): Generator<ManagedObject> {
  if (!queue) return;
  for (const { value } of readConcurrentQueue(queue).items()) {
    const item = referencedObject(queue.clr, queue.clr.memory.pointer(value.address));
    if (item) yield item;
  }
}

function* localItems(queue: ManagedObject): Generator<ManagedObject> {
  const array = queue.object('m_array');
  if (!array) return;
  const ring = new ManagedArray(array);
  const head = queue.i32('m_headIndex');
  for (let position = head, end = Math.min(queue.i32('m_tailIndex'), head + array.length); position < end; position++) {
    const item = referencedObject(queue.clr, queue.clr.memory.pointer(ring.addressOf(position & (array.length - 1))));
    if (item) yield item;
  }
}
