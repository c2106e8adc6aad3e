import type { Instance } from '../heap/managed-object.js';
import { field } from '../heap/shapes/field.js';
import { defineShape } from '../heap/shapes/shape.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import { loadField, loadObject, unavailable } from '../heap/values/datum.js';
import { firstFaultOf } from '../bcl/async/task-fault.js';
import { Task, type TaskStatus, taskStatusOf } from '../bcl/async/task-status.js';
import type { Property } from './members.js';

const TaskWithResult = defineShape({
  type: 'System.Threading.Tasks.Task`1',
  fields: { result: field.slot('m_result') },
});

/** The statuses are in the order of their numeric values. */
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
export function taskBaseOf(type: ManagedType): ManagedType | undefined {
  return TaskWithResult.baseOf(type) ?? Task.baseOf(type);
}

export function taskProperties(type: ManagedType): Property[] {
  const status: Property = {
    name: 'Status',
    isShown: () => true,
    read: (task) => {
      const value = BigInt(STATUSES.indexOf(taskStatusOf(task)));
      return { kind: 'enum', value, definition, typeName: 'System.Threading.Tasks.TaskStatus' };
    },
  };
  const exception: Property = {
    name: 'Exception',
    isShown: (task) => taskStatusOf(task) === 'Faulted',
    read: (task) => {
      const fault = firstFaultOf(task);
      return fault ? loadObject(fault) : { kind: 'null' };
    },
  };
  const resultField = TaskWithResult.describes(type) ? TaskWithResult.field(type, 'result') : undefined;
  if (!resultField || resultField.type?.isCoreType('System.Threading.Tasks.VoidTaskResult')) return [status, exception];
  const hasResult = (task: Instance): boolean => taskStatusOf(task) === 'RanToCompletion';
  const result: Property = {
    name: 'Result',
    isShown: hasResult,
    read: (task) => (hasResult(task) ? loadField(task, resultField) : unavailable(`the task is ${taskStatusOf(task)}`)),
  };
  return [status, result, exception];
}
