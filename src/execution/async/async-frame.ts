import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import { type Instance, ManagedObject } from '../../heap/managed-object.js';
import { POINTER_SIZE } from '../../heap/object-layout.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { methodNameOf, withoutParameters } from '../methods.js';
import { type SourceLine, sourceLineOf } from '../source-lines.js';
import { callbackIn } from '../thread-pool/callbacks.js';
import { isUserModule } from '../user-code.js';
import { awaitPointOf, machineIn, machineNameOf, methodOfMachine, STATE_FIELD } from './state-machines.js';
import { isTaskType, statusOfFlags } from './task-status.js';

/** In a continuation's ResumeInfo, after the code that resumes it: an address in the suspended method. */
const DIAGNOSTIC_IP = POINTER_SIZE;
/** From an awaiter to what it awaits: a Task's, a ValueTask's, and the ValueTask's own. */
const AWAITED_FIELDS = ['m_task', '_value', '_obj'];
/** Of the continuations without a method, which the runtime puts before the first that awaits a source or a task. */
const SOURCE_FIELDS = ['Source', 'Task'];

/** What the frames that are alike share. There is one of each, so they can be compared and used as keys. */
export interface AsyncSite {
  /** A `continuation` is a method that .NET 11 suspended by itself, without a state machine. */
  readonly kind: 'stateMachine' | 'continuation' | 'task' | 'other';
  /** The state machine's type, a continuation's method, or the object's type with the method that a task will run. */
  readonly name: string;
  /** As the source has it. */
  readonly method?: string;
  /** Which await it is suspended at, from 0. A state machine has -1 while it runs and -2 after. */
  readonly state?: number;
  readonly source?: SourceLine;
  readonly awaiterField?: string;
  /** Of a state machine's or continuation's method. */
  readonly module?: Address;
}

/** A link in a chain of awaits. A heap may hold millions, so it reads little until it is asked. */
export class AsyncFrame {
  readonly site: AsyncSite;
  /** Undefined unless it is a task. */
  readonly stateFlags: number | undefined;
  /** What goes on when this completes. */
  readonly continuations: AsyncFrame[] = [];
  /** One of the frames that it is a continuation of. */
  resumedBy: AsyncFrame | undefined = undefined;

  constructor(
    readonly object: ManagedObject,
    /** Its place among the frames of the heap. */
    readonly index: number,
  ) {
    this.stateFlags = isTaskType(object.type) ? object.i32('m_stateFlags') : undefined;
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
    return machine ? ifReadable(() => valueOf(machine, awaiterField)) : undefined;
  }

  /** A task, or the IValueTaskSource behind a ValueTask. */
  get awaited(): ManagedObject | undefined {
    const { object, awaiter } = this;
    if (awaiter) return ifReadable(() => awaitedBy(awaiter));
    const field = isContinuationType(object.type) ? SOURCE_FIELDS.find((name) => object.has(name)) : undefined;
    return field === undefined ? undefined : ifReadable(() => object.object(field));
  }
}

/** On .NET 11, the task of a run of methods that the runtime has suspended. */
export const isRuntimeAsyncTask = perOwner((type: ManagedType) =>
  type.isCoreType('System.Runtime.CompilerServices.AsyncHelpers+RuntimeAsyncTask`1'),
);

const isContinuationType = perOwner(
  (type: ManagedType) => type.hierarchy.at(1)?.isCoreType('System.Runtime.CompilerServices.Continuation') ?? false,
);

type SiteReader = (frame: AsyncFrame) => AsyncSite;

const siteReaders = perOwner((type: ManagedType): SiteReader => {
  const machineName = machineNameOf(type);
  if (machineName) return machineSites(machineName);
  if (isContinuationType(type)) return continuationSites(type);
  if (isTaskType(type)) return taskSites(type);
  const site: AsyncSite = { kind: 'other', name: type.name };
  return () => site;
});

function machineSites(name: string): SiteReader {
  const unplaced: AsyncSite = { kind: 'stateMachine', name, method: methodOfMachine(name) };
  const sites = new Map<number | undefined, AsyncSite>();
  return ({ machine }) => {
    if (!machine) return unplaced;
    // Other languages name the state in their own ways.
    const state = machine.has(STATE_FIELD) ? machine.i32(STATE_FIELD) : undefined;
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
    sites(hasOwnAction ? callbackIn(object, 'm_action') : undefined)(statusOfFlags(stateFlags));
}

function continuationSites(type: ManagedType): SiteReader {
  const sites = new Map<number, AsyncSite>();
  return ({ object }) => {
    const resumeInfo = object.pointer('ResumeInfo');
    const site = sites.get(resumeInfo) ??
      suspendedMethodOf(object, resumeInfo) ?? {
        kind: SOURCE_FIELDS.some((name) => object.has(name)) ? 'other' : 'continuation',
        name: type.name,
      };
    sites.set(resumeInfo, site);
    return site;
  };
}

function suspendedMethodOf(continuation: ManagedObject, resumeInfo: number): AsyncSite | undefined {
  const { clr } = continuation;
  const ip = ifReadable(() => clr.memory.pointer(resumeInfo + DIAGNOSTIC_IP));
  const code = ip ? ifReadable(() => clr.access.code.codeAt(ip)) : undefined;
  if (!ip || !code) return undefined;
  const name = methodNameOf(clr, code.methodDesc);
  const source = sourceLineOf(clr, ip, true);
  const module = clr.access.code.method(code.methodDesc)?.module;
  return {
    kind: 'continuation',
    name,
    method: withoutParameters(name),
    state: continuation.i32('State'),
    source,
    module,
  };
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
