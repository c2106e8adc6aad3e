import { HResult } from '../../dac/microsoft/com/hresult.js';
import { comMethod, createObject } from '../../dac/microsoft/com/server.js';
import { type Arguments, CALLBACKS, type DebugEvent, LATER_CALLBACKS, type Signature } from './events.js';
import { Breakpoint, Thread, Unknown } from './interfaces.js';
import { borrow, cast, unlessRefused, view } from './objects.js';

const C_TYPES = {
  object: 'void *',
  breakpoint: 'void *',
  thread: 'void *',
  number: 'uint32_t',
  text: 'str16',
} as const;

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
