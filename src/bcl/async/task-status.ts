import type { Instance } from '../../heap/managed-object.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import type { ManagedType } from '../../heap/types/managed-type.js';

export const Task = defineShape({
  type: 'System.Threading.Tasks.Task',
  fields: {
    stateFlags: field.i32('m_stateFlags'),
    action: field.pointer('m_action'),
    state: field.pointer('m_stateObject'),
    /** What runs when the task completes: one continuation, or a list of them. */
    continuation: field.pointer('m_continuationObject'),
    contingent: field.object('m_contingentProperties'),
  },
  statics: { current: field.object('t_currentTask') },
});

/** The bits of a task's state flags. */
const TaskState = {
  started: 0x1_0000,
  delegateInvoked: 0x2_0000,
  disposed: 0x4_0000,
  exceptionObservedByParent: 0x8_0000,
  cancellationAcknowledged: 0x10_0000,
  faulted: 0x20_0000,
  canceled: 0x40_0000,
  waitingOnChildren: 0x80_0000,
  ranToCompletion: 0x100_0000,
  waitingForActivation: 0x200_0000,
  completionReserved: 0x400_0000,
};

/** The first status whose bit is set applies, as in Task.Status. */
const STATUSES = [
  [TaskState.faulted, 'Faulted'],
  [TaskState.canceled, 'Canceled'],
  [TaskState.ranToCompletion, 'RanToCompletion'],
  [TaskState.waitingOnChildren, 'WaitingForChildrenToComplete'],
  [TaskState.delegateInvoked, 'Running'],
  [TaskState.started, 'WaitingToRun'],
  [TaskState.waitingForActivation, 'WaitingForActivation'],
] as const;

/** The names of System.Threading.Tasks.TaskStatus. */
export type TaskStatus = (typeof STATUSES)[number][1] | 'Created';

export function statusOfFlags(stateFlags: number): TaskStatus {
  return STATUSES.find((status) => (stateFlags & status[0]) !== 0)?.[1] ?? 'Created';
}

export function taskStatusOf(task: Instance): TaskStatus {
  return statusOfFlags(Task.view(task).stateFlags);
}

export function isCompleted(status: TaskStatus): boolean {
  return status === 'RanToCompletion' || status === 'Faulted' || status === 'Canceled';
}

/** Task, or a type derived from it. */
export function isTaskType(type: ManagedType): boolean {
  return Task.describes(type);
}

/** The names of the flags that are set, as `dumpasync` shows them. */
export function taskFlagNames(stateFlags: number): string[] {
  return Object.entries(TaskState).flatMap(([name, bit]) =>
    stateFlags & bit && bit !== TaskState.waitingForActivation ? name[0].toUpperCase() + name.slice(1) : [],
  );
}
