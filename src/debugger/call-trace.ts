import type { Debuggee } from './debuggee.js';
import type { ObjectId } from './host/objects.js';
import type { Frame } from './host/stack.js';
import { canPassForeignCode, repeatSteps, stepped, WHOLE_METHOD } from './steps.js';
import type { Stop } from './stop.js';

export interface TracedCall {
  /** 0 for the method in which the trace began. */
  readonly depth: number;
  readonly method: string;
  /** The machine instructions of the call itself. Undefined for code that was passed through. */
  instructions: number | undefined;
}

/** Steps by instructions until the current method returns, and lists the calls in the order in which they began. */
export async function traceCalls(
  debuggee: Debuggee,
  justMyCode: boolean,
): Promise<{ calls: TracedCall[]; stop: Stop }> {
  const { host, modules } = debuggee;
  const calls: TracedCall[] = [];
  const open: { readonly frame: Frame; readonly call: TracedCall }[] = [];

  async function enter(thread: number, frame: Frame): Promise<ObjectId> {
    const isPassed = justMyCode && open.length > 0 && !debuggee.isUserFrame(frame);
    // A frame at the same height is another call after a tail call, or when a library calls back twice.
    const hasEnded = (each: Frame): boolean =>
      each.stackEnd < frame.stackEnd || (each.stackEnd === frame.stackEnd && each.token !== frame.token);
    while (open.length > 1 && hasEnded(open[open.length - 1].frame)) open.pop();
    const top = open.at(-1);
    const isInsidePassed = isPassed && top?.call.instructions === undefined;
    if (!top || (frame.stackEnd < top.frame.stackEnd && !isInsidePassed)) {
      const method = modules.get(frame.module)?.methodName(frame.token) ?? '<unknown>';
      const call = { depth: open.length, method, instructions: isPassed ? undefined : 0 };
      calls.push(call);
      open.push({ frame, call });
    }
    const { call } = open[open.length - 1];
    if (!isPassed) {
      call.instructions = (call.instructions ?? 0) + 1;
      return host.call('startStep', thread, { kind: 'in', justMyCode: false });
    }
    if (!canPassForeignCode(debuggee, frame)) return host.call('startStep', thread, { kind: 'out', justMyCode: false });
    if (modules.get(frame.module)?.isUserCode) await host.call('unmarkUserMethod', frame.module, frame.token);
    return host.call('startStep', thread, { kind: 'in', ranges: WHOLE_METHOD, justMyCode: true });
  }

  const stop = await repeatSteps(debuggee, 1, async (thread, origin) => {
    let stepper = await enter(thread, origin);
    return debuggee.resume(async (event) => {
      if (event.name !== 'StepComplete' || event.stepper !== stepper) return undefined;
      const frame = (await host.call('framesOf', thread, 1)).at(0);
      if (!frame || frame.stackEnd > origin.stackEnd) return stepped(thread);
      stepper = await enter(thread, frame);
      return 'handled';
    });
  });
  return { calls, stop };
}
