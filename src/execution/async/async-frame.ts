import { ifReadable } from '../../common/errors.js';
import { type Instance, ManagedObject } from '../../heap/managed-object.js';
import { POINTER_SIZE } from '../../heap/object-layout.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { methodNameOf } from '../methods.js';
import { type SourceLine, sourceLineOf } from '../source-lines.js';
import { callbackIn, withoutParameters } from '../thread-pool/callbacks.js';
import { awaitPointOf, machineIn, machineNameOf, methodOfMachine, STATE_FIELD } from './state-machines.js';
import { isTaskType } from './task-status.js';

/** In a continuation's ResumeInfo, after the code that resumes it: an address in the suspended method. */
const DIAGNOSTIC_IP = POINTER_SIZE;
/** From an awaiter to what it awaits: a Task's, a ValueTask's, and the ValueTask's own. */
const AWAITED_FIELDS = ['m_task', '_value', '_obj'];

/** A link in a chain of awaits. */
export interface AsyncFrame {
  readonly object: ManagedObject;
  /** A `continuation` is a method that .NET 11 suspended by itself, without a state machine. */
  readonly kind: 'stateMachine' | 'continuation' | 'task' | 'other';
  /** The state machine's type, a continuation's method, or the object's type with the method that a task will run. */
  readonly name: string;
  /** As the source has it. */
  readonly method?: string;
  /** Which await it is suspended at, from 0. A state machine has -1 while it runs and -2 after. */
  readonly state?: number;
  readonly stateFlags?: number;
  readonly source?: SourceLine;
  readonly machine?: Instance;
  readonly awaiter?: Instance;
  /** A task, or the IValueTaskSource behind a ValueTask. */
  readonly awaited?: ManagedObject;
  /** What goes on when this completes. */
  readonly continuations: AsyncFrame[];
}

/** On .NET 11, the task of a run of methods that the runtime has suspended. */
export function isRuntimeAsyncTask(type: ManagedType): boolean {
  return type.isCoreType('System.Runtime.CompilerServices.AsyncHelpers+RuntimeAsyncTask`1');
}

function isContinuationType(type: ManagedType): boolean {
  return type.hierarchy.at(1)?.isCoreType('System.Runtime.CompilerServices.Continuation') ?? false;
}

export function asyncFrameOf(object: ManagedObject): AsyncFrame {
  const { type } = object;
  const stateFlags = isTaskType(type) ? object.i32('m_stateFlags') : undefined;
  const frame = { object, stateFlags, continuations: [] };
  const machineName = machineNameOf(type);
  if (machineName) {
    const suspension = ifReadable(() => suspensionOf(object));
    return { ...frame, kind: 'stateMachine', name: machineName, method: methodOfMachine(machineName), ...suspension };
  }
  if (isContinuationType(type)) return { ...frame, ...continuationOf(object) };
  const action = stateFlags === undefined || isRuntimeAsyncTask(type) ? undefined : callbackIn(object, 'm_action');
  const name = action ? `${type.name} {${action}}` : type.name;
  return {
    ...frame,
    kind: stateFlags === undefined ? 'other' : 'task',
    name,
    method: action && withoutParameters(action),
  };
}

function suspensionOf(box: ManagedObject): Partial<AsyncFrame> {
  const machine = machineIn(box);
  // Other languages name the state in their own ways.
  if (!machine?.has(STATE_FIELD)) return { machine };
  const state = machine.i32(STATE_FIELD);
  const { source, awaiterField } = awaitPointOf(machine, state);
  const awaiter = awaiterField === undefined ? undefined : ifReadable(() => valueOf(machine, awaiterField));
  return { machine, state, source, awaiter, awaited: awaiter && ifReadable(() => awaitedBy(awaiter)) };
}

function valueOf(holder: Instance, field: string): Instance | undefined {
  return holder.field(field).record.elementType === ElementType.ValueType ? holder.struct(field) : holder.object(field);
}

function awaitedBy(awaiter: Instance): ManagedObject | undefined {
  const inner = AWAITED_FIELDS.reduce<Instance | undefined>(
    (value, field) => (value && !(value instanceof ManagedObject) && value.has(field) ? valueOf(value, field) : value),
    awaiter,
  );
  return inner instanceof ManagedObject ? inner : undefined;
}

/** The runtime puts a continuation of its own, which has no method, before the first that awaits a task or a source. */
function continuationOf(object: ManagedObject): Pick<AsyncFrame, 'kind' | 'name'> & Partial<AsyncFrame> {
  const { clr } = object;
  const ip = ifReadable(() => clr.memory.pointer(object.pointer('ResumeInfo') + DIAGNOSTIC_IP));
  const code = ip ? ifReadable(() => clr.access.code.codeAt(ip)) : undefined;
  if (!ip || !code) {
    const field = ['Source', 'Task'].find((name) => object.has(name));
    return {
      kind: field ? 'other' : 'continuation',
      name: object.type.name,
      awaited: field ? object.object(field) : undefined,
    };
  }
  const name = methodNameOf(clr, code.methodDesc);
  const source = sourceLineOf(clr, ip, true);
  return { kind: 'continuation', name, method: withoutParameters(name), state: object.i32('State'), source };
}
