import { Exception } from '../bcl/exceptions/exceptions.js';
import { ifReadable, SosError } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import { objectAt } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { Debuggee } from './debuggee.js';
import type { EventHandlers } from './event-handlers.js';
import { ExceptionStage } from './host/events.js';
import { classNameOf } from './load-events.js';

const LONGEST_MESSAGE = 500;

export const EXCEPTION_HANDLERS: EventHandlers = {
  CreateProcess: (_, debuggee) => debuggee.owner.events.applyTo(debuggee),

  async Exception({ stage, thread }, debuggee) {
    const { host, owner } = debuggee;
    if (stage === ExceptionStage.firstChanceInUserCode) await host.call('silenceUserExceptions');
    const isUnhandled = stage === ExceptionStage.unhandled;
    const filter = isUnhandled ? owner.events.unhandled : owner.events.firstChance;
    if ((!isUnhandled && stage !== ExceptionStage.firstChance) || !filter.canStop) return undefined;
    // A stack overflow has no object.
    const thrown = await host.call('exceptionOf', thread).catch(() => undefined);
    const classes = thrown?.classes.map((each) => classNameOf(each, debuggee)) ?? [];
    if (!filter.stopsAt(classes)) return undefined;
    const exceptionType = classes.at(0) ?? null;
    const message = (thrown && (await readMessage(debuggee, thread, thrown.address))) ?? null;
    const what = exceptionType === null ? '' : ` ${exceptionType}${message ? ` ${JSON.stringify(message)}` : ''}`;
    return {
      reason: 'exception',
      description: `${isUnhandled ? 'Unhandled' : 'First-chance'} exception${what}`,
      thread,
      prefersUserCode: true,
      details: { exceptionType, message, isUnhandled },
    };
  },
};

export function messageOf(clr: ManagedProcess, address: Address): string | undefined {
  return ifReadable(() => {
    const object = objectAt(clr, address);
    return objectAt(clr, (object && Exception.tryView(object)?.message) ?? 0)?.text(LONGEST_MESSAGE);
  });
}

async function readMessage({ sessions }: Debuggee, thread: number, address: Address): Promise<string | undefined> {
  const session = await sessions.ofThread(thread);
  try {
    return messageOf(await session.openRuntime(), address);
  } catch (error) {
    if (error instanceof SosError) return undefined;
    throw error;
  } finally {
    await session.close();
  }
}
