import type { EventHandlers } from './event-handlers.js';
import { ExceptionStage } from './host/events.js';

export const EXCEPTION_HANDLERS: EventHandlers = {
  CreateProcess: (_, { host }) => host.call('reportForeignExceptions', false),

  Exception: ({ stage, thread }) =>
    stage === ExceptionStage.unhandled
      ? { reason: 'exception', description: 'Unhandled exception', thread, prefersUserCode: true }
      : undefined,
};
