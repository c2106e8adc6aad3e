import { CONTEXT_LAYOUTS, decodeRegisters, encodeContext } from '../../../minidump/context.js';
import type { Registers } from '../../../minidump/dump.js';
import type { Connection } from '../connection.js';
import { IlFrame, RegisterSet, Thread, Unknown } from '../interfaces.js';
import { borrow, itemsOf, tryCast, unlessRefused } from '../objects.js';
import { describeFrame, type Frame, ilFramesOf } from '../stack.js';

export function managedThreads(connection: Connection): number[] {
  const threads = [...itemsOf(Thread, connection.process.EnumerateThreads())];
  return threads.flatMap((thread) => unlessRefused(() => thread.GetID()) || []);
}

/** The innermost frames of a thread. */
export function framesOf(connection: Connection, osId: number, count: number): Frame[] {
  const thread = unlessRefused(() => connection.thread(osId));
  const frames: Frame[] = [];
  for (const each of thread ? ilFramesOf(thread) : []) {
    const frame = unlessRefused(() => describeFrame(each));
    if (frame && frames.push(frame) >= count) break;
  }
  return frames;
}

/**
 * The registers of the threads that stand in managed code. The kernel shows such a thread inside a signal handler. For
 * any other thread ICorDebug gives zeros or garbage.
 */
export function registersOf(connection: Connection, osIds = managedThreads(connection)): Map<number, Registers> {
  const known = new Map<number, Registers>();
  for (const osId of osIds) {
    unlessRefused(() => {
      const thread = connection.thread(osId);
      if (!tryCast(borrow(Unknown, thread.GetActiveFrame()), IlFrame)) return;
      const context = encodeContext('x64', {});
      borrow(RegisterSet, thread.GetRegisterSet()).GetThreadContext(context.length, context);
      known.set(osId, decodeRegisters(CONTEXT_LAYOUTS.x64.registers, context));
    });
  }
  return known;
}
