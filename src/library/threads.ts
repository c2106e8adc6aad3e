import { thrownOn } from '../bcl/exceptions/exceptions.js';
import { isInUse, reportedHeapLocks } from '../bcl/locks/locks-in-use.js';
import { inflatedMonitors } from '../bcl/locks/locks.js';
import { threadWaits } from '../bcl/locks/thread-waits.js';
import { unexaminedThreads } from '../bcl/locks/unexamined-threads.js';
import { methodLabel } from '../code/methods.js';
import { sourceLineOf } from '../code/sources/source-lines.js';
import { hex } from '../common/hex.js';
import { memoize, perOwner } from '../common/memo.js';
import { sourceVariablesOf } from '../expressions/frame-variables.js';
import { frameScope } from '../expressions/scopes.js';
import { objectAt } from '../heap/managed-object.js';
import type { ManagedThread as RuntimeThread } from '../threads/managed-thread.js';
import { reportedStackOf } from '../threads/stacks/frames.js';
import { numberedFrames } from '../threads/stacks/numbered-frames.js';
import { ThreadState } from '../threads/thread-state.js';
import { crashedOsId } from '../triage/findings/crashes/fault.js';
import type { Frame, Lock, ManagedThread, Wait } from './api/threads.js';
import type { Context } from './context.js';
import { describeException } from './exceptions.js';
import { byName, evaluated } from './values.js';

/** Gives the one description of each thread. */
export const threadsOf = perOwner((context: Context): ((thread: RuntimeThread) => ManagedThread) => {
  const crashed = crashedOsId(context.clr);
  return memoize((thread: RuntimeThread): ManagedThread => {
    const { osId, managedId, state } = thread.record;
    const isAlive = thread.native !== undefined;
    return {
      osId,
      managedId,
      name: thread.name(),
      role: thread.role(),
      isBackground: (state & ThreadState.background) !== 0,
      isAlive,
      isCrashed: isAlive && osId === crashed,
      ...context.gate.guarded({
        stack: () => (isAlive ? framesOf(context, thread) : []),
        exception() {
          const { lastThrown } = thrownOn(thread);
          return lastThrown && describeException(lastThrown);
        },
        waitsFor: () => waitOf(context, thread),
      }),
    };
  });
});

export function framesOf(context: Context, thread: RuntimeThread): Frame[] {
  const { clr, record } = thread;
  reportedStackOf(clr, record.osId);
  return numberedFrames(thread).map(({ number, methodDesc, ip, sp, isActive, index }) => {
    const scope = frameScope(clr, thread, () => index);
    return {
      number,
      method: methodLabel(clr, methodDesc),
      methodDesc,
      ip,
      sp,
      source: sourceLineOf(clr, ip, isActive),
      ...context.gate.guarded({
        variables: () => byName(context, sourceVariablesOf(clr, record.osId, index).variables, thread),
        evaluate: (expression: string) => evaluated(context, expression, scope),
      }),
    };
  });
}

function waitOf(context: Context, thread: RuntimeThread): Wait | undefined {
  const { clr } = context;
  const wait = threadWaits(clr).find((each) => each.thread === thread);
  if (!wait) {
    const reason = unexaminedThreads(clr).find((each) => each.thread === thread)?.reason;
    if (reason) clr.reporter.partial(`thread 0x${hex(thread.record.osId)} could not be examined: it ${reason}.`);
    return undefined;
  }
  const { kind, object, blockers, hasUnknownOwner = false } = wait;
  const blockedBy = blockers.flatMap((blocker) => blocker.thread ?? []).map(threadsOf(context));
  return { kind, address: object, blockedBy, hasUnknownOwner };
}

export function locksOf(context: Context): Lock[] {
  const { clr } = context;
  const described = threadsOf(context);
  const locks = [...inflatedMonitors(clr).filter(isInUse), ...reportedHeapLocks(clr)];
  return locks.map(({ kind, object, isHeld, owner, timesEntered, waiterCount, waiters }) => ({
    kind,
    address: object,
    type: objectAt(clr, object)?.type.name,
    isHeld,
    owner: owner && described(owner),
    timesEntered,
    waiterCount,
    waiters: waiters.map((waiter) => ({ thread: described(waiter.thread), kind: waiter.kind })),
  }));
}
