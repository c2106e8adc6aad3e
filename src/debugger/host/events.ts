// The callbacks of ICorDebug, and the plain events that the front end gets for them.
import { HResult } from '../../dac/microsoft/com/hresult.js';
import { comMethod, createObject } from '../../dac/microsoft/com/server.js';
import { Breakpoint, Thread, Unknown } from './interfaces.js';
import { borrow, cast, type ObjectId, unlessRefused, view } from './objects.js';

/** A thread becomes its OS id, and an object an id that holds until the program runs again. Null becomes 0. */
interface Arguments {
  object: ObjectId;
  breakpoint: ObjectId;
  thread: number;
  number: number;
  text: string;
}
type Signature = Readonly<Record<string, keyof Arguments>>;

const C_TYPES = {
  object: 'void *',
  breakpoint: 'void *',
  thread: 'void *',
  number: 'uint32_t',
  text: 'str16',
} as const;
const IN_DOMAIN = { domain: 'object' } as const;
const ON_THREAD = { ...IN_DOMAIN, thread: 'thread' } as const;
const OF_PROCESS = { process: 'object' } as const;

/** ICorDebugManagedCallback in the order of its slots, with the leading arguments of each method. */
const CALLBACKS = {
  Breakpoint: { ...ON_THREAD, breakpoint: 'breakpoint' },
  StepComplete: { ...ON_THREAD, stepper: 'object' },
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
const LATER_CALLBACKS = {
  FunctionRemapOpportunity: {},
  CreateConnection: {},
  ChangeConnection: {},
  DestroyConnection: {},
  Exception: { ...ON_THREAD, frame: 'object', offset: 'number', stage: 'number' },
  ExceptionUnwind: {},
  FunctionRemapComplete: {},
  MDANotification: {},
} as const satisfies Record<string, Signature>;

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

/** Reading an event calls ICorDebug, which must wait until the callback has returned. */
export type UnreadEvent = () => DebugEvent;

/** Callbacks come on a thread that koffi parks until they return, so each only holds its objects and hands them on. */
export function callbackObject(onEvent: (event: UnreadEvent) => void): bigint {
  const methodsOf = (callbacks: Readonly<Record<string, Signature>>): bigint[] =>
    Object.entries(callbacks).map(([name, signature]) => {
      const kinds = Object.values(signature);
      return comMethod(
        kinds.map((kind) => C_TYPES[kind]),
        (...values) => {
          for (const [index, value] of values.entries())
            if (C_TYPES[kinds[index]] === 'void *' && value) view(Unknown, value as bigint).AddRef();
          onEvent(() => {
            const members = Object.keys(signature).map((key, index) => [
              key,
              readArgument(kinds[index], values[index]),
            ]);
            return { name, ...Object.fromEntries(members) } as DebugEvent;
          });
          return HResult.ok;
        },
      );
    });
  return createObject({
    '3d6f5f60-7538-11d3-8d5b-00104b35e7ef': methodsOf(CALLBACKS),
    '250e5eea-db5c-4c76-b6f3-8c46f12e3203': methodsOf(LATER_CALLBACKS),
  });
}

function readArgument(kind: keyof Arguments, value: unknown): unknown {
  if (kind === 'number' || kind === 'text') return value ?? '';
  if (!value) return 0;
  if (kind === 'object') return Number(borrow(Unknown, value as bigint).pointer);
  // The two interfaces of a breakpoint have different addresses, and its id is that of the plainer one.
  if (kind === 'breakpoint') return Number(cast(borrow(Unknown, value as bigint), Breakpoint).pointer);
  return unlessRefused(() => borrow(Thread, value as bigint).GetID()) ?? 0;
}
