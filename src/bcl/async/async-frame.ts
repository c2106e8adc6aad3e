import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import { type Instance, ManagedObject } from '../../heap/managed-object.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { methodNameOf, withoutParameters } from '../../code/methods.js';
import { type SourceLine, sourceLineOf } from '../../code/sources/source-lines.js';
import { callbackAt } from '../callbacks.js';
import { isUserModule } from '../../code/user-code.js';
import { awaitPointOf, machineIn, machineNameOf, methodOfMachine, stateOf } from './state-machines.js';
import { isTaskType, statusOfFlags, Task } from './task-status.js';

const SERVICES = 'System.Runtime.CompilerServices';

const TaskAwaiter = defineShape({
  type: [
    `${SERVICES}.TaskAwaiter`,
    `${SERVICES}.TaskAwaiter\`1`,
    `${SERVICES}.ConfiguredTaskAwaitable+ConfiguredTaskAwaiter`,
    `${SERVICES}.ConfiguredTaskAwaitable\`1+ConfiguredTaskAwaiter`,
  ],
  isStructural: true,
  fields: { task: field.instance('m_task') },
});

const ValueTaskAwaiter = defineShape({
  type: [
    `${SERVICES}.ValueTaskAwaiter`,
    `${SERVICES}.ValueTaskAwaiter\`1`,
    `${SERVICES}.ConfiguredValueTaskAwaitable+ConfiguredValueTaskAwaiter`,
    `${SERVICES}.ConfiguredValueTaskAwaitable\`1+ConfiguredValueTaskAwaiter`,
  ],
  isStructural: true,
  fields: { valueTask: field.instance('_value') },
});

const ValueTask = defineShape({
  type: ['System.Threading.Tasks.ValueTask', 'System.Threading.Tasks.ValueTask`1'],
  fields: { awaited: field.object('_obj') },
});

/** A method that the runtime has suspended by itself. */
export const Continuation = defineShape({
  type: `${SERVICES}.Continuation`,
  since: 11,
  fields: { next: field.pointer('Next'), resumeInfo: field.pointer('ResumeInfo'), state: field.i32('State') },
});

/** A continuation without a method, which the runtime puts before the first that awaits a source or a task. */
const AwaitingContinuation = defineShape({
  type: [`${SERVICES}.AsyncHelpers+ValueTaskSourceContinuation`, `${SERVICES}.RuntimeAsyncTaskContinuation`],
  since: 11,
  fields: { awaited: field.object('Source', 'Task') },
});

/** What similar frames have in common. Each site exists once, so sites can be compared and used as keys. */
export interface AsyncSite {
  /** A `continuation` is a method that .NET 11 suspended by itself, without a state machine. */
  readonly kind: 'stateMachine' | 'continuation' | 'task' | 'other';
  /** The state machine's type, a continuation's method, or the object's type with the method that a task will run. */
  readonly name: string;
  /** The method's name as it is in the source. */
  readonly method?: string;
  /**
   * The await at which the method is suspended, counted from 0. A state machine has -1 while it runs, and -2 once it
   * has ended.
   */
  readonly state?: number;
  readonly source?: SourceLine;
  readonly awaiterField?: string;
  /** The module of a state machine's or a continuation's method. */
  readonly module?: Address;
}

/** A link in a chain of awaits. A heap may hold millions, so it reads little until it is asked. */
export class AsyncFrame {
  readonly site: AsyncSite;
  /** Undefined unless the frame is a task. */
  readonly stateFlags: number | undefined;
  /** The frames that continue when this frame completes. */
  readonly continuations: AsyncFrame[] = [];
  /** One of the frames whose completion resumes this frame. */
  resumedBy: AsyncFrame | undefined = undefined;

  constructor(
    readonly object: ManagedObject,
    /** The frame's position among all the frames of the heap. */
    readonly index: number,
  ) {
    this.stateFlags = Task.tryView(object)?.stateFlags;
    this.site = siteReaders(object.type)(this);
  }

  get isMethod(): boolean {
    return this.site.kind === 'stateMachine' || this.site.kind === 'continuation';
  }

  get isUserCode(): boolean {
    return this.site.module !== undefined && isUserModule(this.object.clr, this.site.module);
  }

  get machine(): Instance | undefined {
    return machineNameOf(this.object.type) ? ifReadable(() => machineIn(this.object)) : undefined;
  }

  get awaiter(): Instance | undefined {
    const { awaiterField } = this.site;
    const machine = awaiterField && this.machine;
    return machine ? ifReadable(() => awaiterIn(machine, awaiterField)) : undefined;
  }

  /** A task, or the IValueTaskSource behind a ValueTask. */
  get awaited(): ManagedObject | undefined {
    const { object, awaiter } = this;
    if (awaiter) return ifReadable(() => awaitedBy(awaiter));
    return ifReadable(() => AwaitingContinuation.tryView(object)?.awaited);
  }
}

/** On .NET 11, the task of a run of methods that the runtime has suspended. */
export const isRuntimeAsyncTask = perOwner((type: ManagedType) =>
  type.isCoreType('System.Runtime.CompilerServices.AsyncHelpers+RuntimeAsyncTask`1'),
);

type SiteReader = (frame: AsyncFrame) => AsyncSite;

const siteReaders = perOwner((type: ManagedType): SiteReader => {
  const machineName = machineNameOf(type);
  if (machineName) return machineSites(machineName);
  if (Continuation.describes(type)) return continuationSites(type);
  if (isTaskType(type)) return taskSites(type);
  const site: AsyncSite = { kind: 'other', name: type.name };
  return () => site;
});

function machineSites(name: string): SiteReader {
  const unplaced: AsyncSite = { kind: 'stateMachine', name, method: methodOfMachine(name) };
  const sites = new Map<number | undefined, AsyncSite>();
  return ({ machine }) => {
    if (!machine) return unplaced;
    const state = stateOf(machine);
    const site = sites.get(state) ?? {
      ...unplaced,
      state,
      module: machine.type.record.module,
      ...(state !== undefined && awaitPointOf(machine, state)),
    };
    sites.set(state, site);
    return site;
  };
}

function taskSites(type: ManagedType): SiteReader {
  const sites = memoize((action: string | undefined) =>
    memoize<string, AsyncSite>(() => ({
      kind: 'task',
      name: action ? `${type.name} {${action}}` : type.name,
      method: action && withoutParameters(action),
    })),
  );
  const hasOwnAction = !isRuntimeAsyncTask(type);
  return ({ object, stateFlags = 0 }) =>
    sites(hasOwnAction ? callbackAt(object.clr, Task.view(object).action) : undefined)(statusOfFlags(stateFlags));
}

function continuationSites(type: ManagedType): SiteReader {
  const sites = new Map<number, AsyncSite>();
  return ({ object }) => {
    const { resumeInfo } = Continuation.view(object);
    const site = sites.get(resumeInfo) ??
      suspendedMethodOf(object, resumeInfo) ?? {
        kind: AwaitingContinuation.describes(type) ? 'other' : 'continuation',
        name: type.name,
      };
    sites.set(resumeInfo, site);
    return site;
  };
}

function suspendedMethodOf(continuation: ManagedObject, resumeInfo: number): AsyncSite | undefined {
  const { clr } = continuation;
  const ip = ifReadable(() => clr.access.nativeRecords.suspendedAt(resumeInfo));
  const code = ip ? ifReadable(() => clr.access.code.codeAt(ip)) : undefined;
  if (!ip || !code) return undefined;
  const name = methodNameOf(clr, code.methodDesc);
  const source = sourceLineOf(clr, ip, true);
  const module = clr.access.code.method(code.methodDesc)?.module;
  return {
    kind: 'continuation',
    name,
    method: withoutParameters(name),
    state: Continuation.view(continuation).state,
    source,
    module,
  };
}

/** The compiler chooses the field's name, so no shape has it. */
function awaiterIn(machine: Instance, name: string): Instance | undefined {
  const awaiter = machine.type.field(name);
  return awaiter && field.instance(name).read(machine.clr, awaiter.addressIn(machine.data), awaiter);
}

function awaitedBy(awaiter: Instance): ManagedObject | undefined {
  if (awaiter instanceof ManagedObject) return awaiter;
  const inner = TaskAwaiter.tryView(awaiter)?.task ?? ValueTaskAwaiter.tryView(awaiter)?.valueTask ?? awaiter;
  return inner instanceof ManagedObject ? inner : ValueTask.tryView(inner)?.awaited;
}
