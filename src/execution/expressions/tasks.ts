import { Instance } from '../../heap/managed-object.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { readList } from '../../heap/values/collections/sequences.js';
import { type Datum, instanceIn, loadField, loadSlot, unavailable } from '../../heap/values/datum.js';
import { type TaskStatus, taskStatusOf } from '../async/task-status.js';
import type { Property } from './members.js';

/** In the order of their numbers. */
const STATUSES: readonly TaskStatus[] = [
  'Created',
  'WaitingForActivation',
  'WaitingToRun',
  'Running',
  'WaitingForChildrenToComplete',
  'RanToCompletion',
  'Canceled',
  'Faulted',
];
const definition = { isFlags: false, members: STATUSES.map((name, value) => ({ name, value: BigInt(value) })) };

/** Task, or the Task<T> among the type's bases. */
export function taskBaseOf({ hierarchy }: ManagedType): ManagedType {
  return hierarchy.find((base) => base.isCoreType('System.Threading.Tasks.Task`1')) ?? hierarchy[1];
}

export function taskProperties(type: ManagedType): Property[] {
  const base = taskBaseOf(type);
  const asTask = ({ clr, data }: Instance): Instance => new Instance(clr, base, data);
  const statusOf = (task: Instance): TaskStatus => taskStatusOf(asTask(task));
  const status: Property = {
    name: 'Status',
    isShown: () => true,
    read: (task) => {
      const value = BigInt(STATUSES.indexOf(statusOf(task)));
      return { kind: 'enum', value, definition, typeName: 'System.Threading.Tasks.TaskStatus' };
    },
  };
  const exception: Property = {
    name: 'Exception',
    isShown: (task) => statusOf(task) === 'Faulted',
    read: (task) => firstFault(asTask(task)) ?? { kind: 'null' },
  };
  const field = base.field('m_result');
  if (!field || field.type?.isCoreType('System.Threading.Tasks.VoidTaskResult')) return [status, exception];
  const hasResult = (task: Instance): boolean => statusOf(task) === 'RanToCompletion';
  const result: Property = {
    name: 'Result',
    isShown: hasResult,
    read: (task) => (hasResult(task) ? loadField(task, field) : unavailable(`the task is ${statusOf(task)}`)),
  };
  return [status, result, exception];
}

/** What `await` would throw. The AggregateException of Task.Exception is made only when that is called. */
function firstFault(task: Instance): Datum | undefined {
  const faults = task.object('m_contingentProperties')?.object('m_exceptionsHolder')?.object('m_faultExceptions');
  for (const { value } of faults ? readList(faults).items() : []) {
    const dispatchInfo = instanceIn(loadSlot(task.clr, value));
    return dispatchInfo && loadField(dispatchInfo, dispatchInfo.field('_exception'));
  }
  return undefined;
}
