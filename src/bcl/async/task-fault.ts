import type { Instance, ManagedObject } from '../../heap/managed-object.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { objectsIn } from '../collections/collections.js';
import { Task } from './task-status.js';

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
  fields: { exception: field.object('_exception') },
});

/** What `await` would throw. The AggregateException of Task.Exception is made only when that property is read. */
export function firstFaultOf(task: Instance): ManagedObject | undefined {
  const { contingent } = Task.view(task);
  const [first] = objectsIn(contingent && ContingentProperties.view(contingent).exceptions?.faults);
  return first && DispatchInfo.view(first).exception;
}
