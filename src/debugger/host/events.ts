// The callbacks of ICorDebug, and the plain events that the front end gets for them.
import type { ObjectId } from './objects.js';

/** A thread becomes its OS id, and an object an id that holds until the program runs again. Null becomes 0. */
export interface Arguments {
  object: ObjectId;
  breakpoint: ObjectId;
  thread: number;
  number: number;
  text: string;
}
export type Signature = Readonly<Record<string, keyof Arguments>>;

const IN_DOMAIN = { domain: 'object' } as const;
const ON_THREAD = { ...IN_DOMAIN, thread: 'thread' } as const;
const OF_PROCESS = { process: 'object' } as const;

/** ICorDebugManagedCallback in the order of its slots, with the leading arguments of each method. */
export const CALLBACKS = {
  Breakpoint: { ...ON_THREAD, breakpoint: 'breakpoint' },
  StepComplete: { ...ON_THREAD, stepper: 'object', arrival: 'number' },
  Break: ON_THREAD,
  OldException: {},
  EvalComplete: { ...ON_THREAD, evaluation: 'object' },
  EvalException: { ...ON_THREAD, evaluation: 'object' },
  CreateProcess: {},
  ExitProcess: {},
  CreateThread: ON_THREAD,
  ExitThread: ON_THREAD,
  LoadModule: { ...IN_DOMAIN, module: 'object' },
  UnloadModule: { ...IN_DOMAIN, module: 'object' },
  LoadClass: { ...IN_DOMAIN, class: 'object' },
  UnloadClass: { ...IN_DOMAIN, class: 'object' },
  DebuggerError: { ...OF_PROCESS, code: 'number' },
  LogMessage: { ...ON_THREAD, level: 'number', category: 'text', message: 'text' },
  LogSwitch: {},
  CreateAppDomain: { ...OF_PROCESS, ...IN_DOMAIN },
  ExitAppDomain: { ...OF_PROCESS, ...IN_DOMAIN },
  LoadAssembly: {},
  UnloadAssembly: {},
  ControlCTrap: {},
  NameChange: {},
  UpdateModuleSymbols: { ...IN_DOMAIN, module: 'object', symbols: 'object' },
  EditAndContinueRemap: {},
  BreakpointSetError: { ...ON_THREAD, breakpoint: 'breakpoint' },
} as const satisfies Record<string, Signature>;

/** ICorDebugManagedCallback2. */
export const LATER_CALLBACKS = {
  FunctionRemapOpportunity: {},
  CreateConnection: {},
  ChangeConnection: {},
  DestroyConnection: {},
  Exception: { ...ON_THREAD, frame: 'object', offset: 'number', stage: 'number' },
  ExceptionUnwind: {},
  FunctionRemapComplete: {},
  MDANotification: {},
} as const satisfies Record<string, Signature>;

/** STEP_CALL of CorDebugStepReason: a step has arrived at the start of a method. */
export const ARRIVAL_BY_CALL = 2;

/** CorDebugExceptionCallbackType */
export const ExceptionStage = { firstChance: 1, firstChanceInUserCode: 2, handlerFound: 3, unhandled: 4 } as const;

/** `Paused` is our own: the program has stopped because the front end asked. */
type Signatures = typeof CALLBACKS & typeof LATER_CALLBACKS & { Paused: Record<never, never> };
export type EventName = keyof Signatures;

export type DebugEvent<Names extends EventName = EventName> = {
  [Name in Names]: { readonly name: Name } & {
    readonly [Key in keyof Signatures[Name]]: Arguments[Signatures[Name][Key] & keyof Arguments];
  };
}[Names];
