// Choosing the events that stop the program.
import { ifReadable, UsageError } from '../../common/errors.js';
import type { Debugger } from '../../debugger/debugger.js';
import { type ExceptionFilter, type ExceptionRule, isNamed, type LoadEvent } from '../../debugger/event-filters.js';
import { typesIn } from '../../code/metadata/definitions.js';
import { type Command, defineCommand } from '../framework/command.js';
import { asCount, asText, flag, optional, repeatable } from '../framework/parameters.js';
import { asClassName } from './class-name.js';

type EventKind = 'exception' | 'unhandled' | LoadEvent;

interface EventRow {
  readonly event: EventKind;
  /** Null for all the exceptions that no other row names, and for the other events. */
  readonly type: string | null;
  readonly includesDerived: boolean;
  readonly stops: boolean;
}

const LOAD_EVENTS = ['class', 'module', 'thread'] as const;
const SPELLINGS: Readonly<Record<EventKind, string>> = {
  exception: 'exceptions',
  unhandled: 'unhandled',
  class: 'classes',
  module: 'modules',
  thread: 'threads',
};

function eventCommand(stops: boolean, summary: string, details: readonly string[]): Command {
  return defineCommand({
    summary,
    details,
    needs: 'debugger',
    parameters: {
      event: optional(asText, 'exception, unhandled, class, module or thread, or the start of one of these words'),
      types: repeatable(optional(asText, 'Classes of exceptions, with or without their namespace')),
    },
    async run({ event, types }, { debugger: owner }) {
      if (event === undefined) return eventRows(owner);
      const named = (Object.keys(SPELLINGS) as EventKind[]).find((kind) =>
        SPELLINGS[kind].startsWith(event.toLowerCase()),
      );
      if (!named && !/\.|Exception$|Error$/.test(event))
        throw new UsageError(
          `"${event}" is no event. Write exception [type], unhandled [type], class, module or thread.`,
        );
      const [kind, classes] = named ? [named, types] : (['exception', [event, ...types]] as const);
      const { events } = owner;
      if (kind === 'exception' || kind === 'unhandled') {
        const filter = kind === 'exception' ? events.firstChance : events.unhandled;
        if (classes.length === 0) filter.setAll(stops);
        addRules(owner, filter, classes, { includesDerived: true, stops });
      } else if (classes.length > 0)
        throw new UsageError(`only exceptions are chosen by type, and ${kind} takes none.`);
      else events.stopping[stops ? 'add' : 'delete'](kind);
      await events.applyTo(owner.debuggee);
      return eventRows(owner);
    },
    text: eventsText,
    rows: ({ events }) => events,
  });
}

export const catchEvents = eventCommand(true, 'Stop at exceptions, or when a class, module or thread appears', [
  '"catch exception" stops at every throw, and "catch exception IOException" at those of that class and its subclasses.',
  'At first only unhandled exceptions stop the program. The choices last from one run to the next, and "catch" lists them.',
]);

export const ignoreEvents = eventCommand(false, 'Do not stop at an event that "catch" has chosen', [
  'The rule for the nearest class decides, so "catch exception; ignore exception OperationCanceledException" stops at all others.',
]);

export const stopOnException = defineCommand({
  summary: "Stop when an exception of a class is thrown, in SOS's form",
  details: ['"catch" lists the rules, and "ignore exception" removes them.'],
  needs: 'debugger',
  parameters: {
    derived: flag('Also stop at its subclasses'),
    create: flag('Stop at the throw, as is the default'),
    create2: flag('Stop only if nothing handles the exception'),
    type: optional(asText, 'The class, with or without its namespace'),
    register: optional(asCount, "WinDbg's pseudo-register, which is accepted and not used"),
  },
  async run({ derived, create, create2, type }, { debugger: owner }) {
    const { events } = owner;
    const rule = { includesDerived: derived, stops: true };
    if (type === undefined) return eventRows(owner);
    if (create || !create2) addRules(owner, events.firstChance, [type], rule);
    if (create2) addRules(owner, events.unhandled, [type], rule);
    await events.applyTo(owner.debuggee);
    return eventRows(owner);
  },
  text: eventsText,
  rows: ({ events }) => events,
});

function addRules(
  owner: Debugger,
  filter: ExceptionFilter,
  types: readonly string[],
  rule: Omit<ExceptionRule, 'type'>,
): void {
  for (const type of types.map(asClassName)) {
    filter.add({ type, ...rule });
    const modules = [...(owner.debuggee?.modules.values() ?? [])];
    const isKnown = modules.some((module) => {
      const metadata = module.metadata();
      return metadata && ifReadable(() => typesIn(metadata).some(({ name }) => isNamed(name, type)));
    });
    if (modules.length > 0 && !isKnown)
      owner.reporter.warn(`no loaded assembly has a class ${type}. The rule holds if one loads later.`);
  }
}

function eventRows({ events }: Debugger): { events: EventRow[] } {
  const rowsOf = (event: EventKind, { rules, stopsAtOthers }: ExceptionFilter): EventRow[] => [
    ...rules.map((rule) => ({ event, ...rule })),
    { event, type: null, includesDerived: false, stops: stopsAtOthers },
  ];
  return {
    events: [
      ...rowsOf('exception', events.firstChance),
      ...rowsOf('unhandled', events.unhandled),
      ...LOAD_EVENTS.map((event) => ({ event, type: null, includesDerived: false, stops: events.stopping.has(event) })),
    ],
  };
}

function eventsText({ events }: { events: readonly EventRow[] }): string[] {
  return events.map(({ event, type, includesDerived, stops }) => {
    const hasRules = events.some((other) => other.event === event && other.type !== null);
    const which =
      type === null ? (hasRules ? ' (all others)' : '') : ` ${type}${includesDerived ? ' and its subclasses' : ''}`;
    return `${stops ? 'catch ' : 'ignore'} ${event}${which}`;
  });
}
