import type { Instance } from '../heap/managed-object.js';
import { field } from '../heap/shapes/field.js';
import { defineShape } from '../heap/shapes/shape.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import { objectsIn } from '../bcl/collections/collections.js';
import { type Datum, loadField, loadSlot, unavailable } from '../heap/values/datum.js';
import { Task, type TaskStatus, taskStatusOf } from '../bcl/async/task-status.js';
import type { Property } from './members.js';

const TaskWithResult = defineShape({
  type: 'System.Threading.Tasks.Task`1',
  fields: { result: field.slot('m_result') },
});

const ExceptionHolder = defineShape({
  type: 'System.Threading.Tasks.TaskExceptionHolder',
  fields: { faults: field.object('m_faultExceptions') },
});

const ContingentProperties = defineShape({
  type: 'System.Threading.Tasks.Task+ContingentProperties',
  fields: { exceptions: field.object('m_exceptionsHolder').as(ExceptionHolder) },
});

const DispatchInfo = defineShape({
  type: 'System.Runtime.ExceptionServices.ExceptionDispatchInfo',
  fields: { exception: field.slot('_exception') },
});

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
    read: (task) => firstFault(task) ?? { kind: 'null' },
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

/** What `await` would throw. The AggregateException of Task.Exception is made only when that is called. */
function firstFault(task: Instance): Datum | undefined {
  const { contingent } = Task.view(task);
  for (const fault of objectsIn(contingent && ContingentProperties.view(contingent).exceptions?.faults))
    return loadSlot(task.clr, DispatchInfo.view(fault).exception);
  return undefined;
}
