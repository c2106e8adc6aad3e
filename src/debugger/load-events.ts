// Modules, classes and threads that come and go, for `catch` and `mode`.
import { ifReadable } from '../common/errors.js';
import { hex } from '../common/hex.js';
import type { Debuggee } from './debuggee.js';
import type { EventHandlers } from './event-handlers.js';
import type { ClassId } from './host/operations/event-details.js';

export const LOAD_HANDLERS: EventHandlers = {
  async LoadModule({ module: id }, { host, modules, owner: { events } }) {
    if (events.wantsClasses) await host.call('reportClassLoads', [id], true);
    const module = modules.get(id);
    if (!module || !(events.stopping.has('module') || events.printed.has('ModuleLoads'))) return undefined;
    const description = `Module ${module.path} was loaded`;
    events.print('ModuleLoads', `${description}.`);
    if (!events.stopping.has('module')) return undefined;
    const details = { module: module.name, modulePath: module.path };
    return { reason: 'module', description, prefersUserCode: true, details };
  },

  async LoadClass({ class: id }, debuggee) {
    const { events } = debuggee.owner;
    if (!events.wantsClasses) return undefined;
    const name = classNameOf(await debuggee.host.call('describeClass', id), debuggee);
    const description = `Class ${name} was loaded`;
    events.print('ClassLoads', `${description}.`);
    if (!events.stopping.has('class')) return undefined;
    return { reason: 'class', description, prefersUserCode: true, details: { class: name } };
  },

  CreateThread({ thread }, { owner: { events } }) {
    events.print('ThreadEvents', `Thread 0x${hex(thread)} has started.`);
    return events.stopping.has('thread') ? { reason: 'thread', description: 'A thread starts', thread } : undefined;
  },

  ExitThread: ({ thread }, { owner }) => owner.events.print('ThreadEvents', `Thread 0x${hex(thread)} has ended.`),

  CreateAppDomain: (_, { owner }) => owner.events.print('AppDomainLoads', 'The application domain was created.'),

  LogMessage: ({ category, message }, { owner }) =>
    owner.events.print('LoggingMessages', `${category ? `${category}: ` : ''}${message.trimEnd()}`),
};

export function classNameOf({ module, token }: ClassId, { modules }: Debuggee): string {
  return ifReadable(() => modules.get(module)?.metadata()?.typeDefName(token)) ?? `<type_${hex(token, 8)}>`;
}
