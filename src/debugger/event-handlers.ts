// What each event means when no step or evaluation waits for it.
import { BREAKPOINT_HANDLERS } from './breakpoint-events.js';
import type { Debuggee } from './debuggee.js';
import { ENTRY_HANDLERS } from './entry-events.js';
import { EVALUATION_HANDLERS } from './evaluation-events.js';
import { EXCEPTION_HANDLERS } from './exception-events.js';
import type { DebugEvent, EventName } from './host/events.js';
import { LOAD_HANDLERS } from './load-events.js';
import { MODULE_HANDLERS } from './module-events.js';
import type { Cause } from './stop.js';

type Handler<Name extends EventName> = (
  event: DebugEvent<Name>,
  debuggee: Debuggee,
) => Cause | void | Promise<Cause | void>;

/** A handler gives a cause if the program is to stop. */
export type EventHandlers = { readonly [Name in EventName]?: Handler<Name> };

/** Every handler of an event runs, in this order, and the first cause counts. */
const ALL: readonly EventHandlers[] = [
  MODULE_HANDLERS,
  ENTRY_HANDLERS,
  BREAKPOINT_HANDLERS,
  EXCEPTION_HANDLERS,
  LOAD_HANDLERS,
  EVALUATION_HANDLERS,
];

export async function handleEvent(event: DebugEvent, debuggee: Debuggee): Promise<Cause | undefined> {
  let first: Cause | undefined;
  for (const handlers of ALL) {
    const cause = await (handlers[event.name] as Handler<EventName> | undefined)?.(event, debuggee);
    if (cause) first ??= cause;
  }
  return first;
}
