import { CommandError } from '../common/errors.js';
import type { Extent } from '../common/extents.js';
import { AwaitWatch } from './await-watch.js';
import type { Debuggee } from './debuggee.js';
import { ARRIVAL_BY_CALL, type DebugEvent } from './host/events.js';
import type { ObjectId } from './host/objects.js';
import type { StepRequest } from './host/operations/steppers.js';
import type { Frame } from './host/stack.js';
import type { Cause, Stop } from './stop.js';
import { rangesToLeave, statementOf } from './symbols/step-ranges.js';

/** The runtime takes this range for all of a method. */
export const WHOLE_METHOD: readonly Extent[] = [{ start: 0, end: 0xffff_ffff }];
const DEEPEST_CALLEE = 200;

export type StepKind = StepRequest['kind'];

export interface StepOptions {
  /** The steps end early at any other stop. */
  readonly count?: number;
  /** Whether to pass through what is not the user's code, as is the default. */
  readonly justMyCode?: boolean;
}

/** Steps the current thread to another line, over or into calls, or out of its method. */
export function stepLines(debuggee: Debuggee, kind: StepKind, options: StepOptions = {}): Promise<Stop> {
  return repeatSteps(debuggee, options.count, async (thread, frame) => {
    const step = new LineStep(debuggee, kind, options.justMyCode ?? true, thread, frame);
    try {
      await step.begin();
      return await debuggee.resume((event) => step.onEvent(event));
    } finally {
      await step.end();
    }
  });
}

/** Steps the current thread by machine instructions. */
export function stepInstructions(debuggee: Debuggee, kind: 'over' | 'in', count?: number): Promise<Stop> {
  return repeatSteps(debuggee, count, async (thread) => {
    const stepper = await debuggee.host.call('startStep', thread, { kind, justMyCode: false });
    return debuggee.resume((event) =>
      Promise.resolve(event.name === 'StepComplete' && event.stepper === stepper ? stepped(thread) : undefined),
    );
  });
}

export async function repeatSteps(
  debuggee: Debuggee,
  count: number | undefined,
  once: (thread: number, frame: Frame) => Promise<Stop>,
): Promise<Stop> {
  debuggee.requireStopped();
  const { interruptions } = debuggee;
  try {
    for (let left = count ?? 1; ; left--) {
      const thread = debuggee.currentThread;
      const frame = (await debuggee.host.call('framesOf', thread, 1)).at(0);
      if (!frame) throw new CommandError('this thread has no managed frame to step in. "thread <n>" chooses another.');
      const stop = await once(thread, frame);
      if (left <= 1 || stop.reason !== 'step' || debuggee.interruptions > interruptions) return stop;
    }
  } finally {
    if (!debuggee.ending && !debuggee.isRunning) await debuggee.host.call('cancelStep');
  }
}

export function stepped(thread: number): Cause {
  return { reason: 'step', description: 'Stepped', thread };
}

/** The runtime cannot tell the user's code from the rest where that code is optimised. */
export function canPassForeignCode({ modules, mainModule }: Debuggee, frame: Frame): boolean {
  const module = modules.get(frame.module);
  return (module?.isUserCode ? module : mainModule)?.isOptimized === false;
}

/** One step of the user's, which may take several of the runtime's: it ends only on a line that is worth showing. */
class LineStep {
  private stepper?: ObjectId;
  private awaits?: AwaitWatch;
  /** The line to leave. Undefined while the step only looks for the first line of a frame. */
  private line?: number;
  /** Whether the async method has ended, and the step is on its way to the method that awaited it. */
  private isReturning = false;

  constructor(
    private readonly debuggee: Debuggee,
    private kind: StepKind,
    private readonly justMyCode: boolean,
    private thread: number,
    private origin: Frame,
  ) {}

  async begin(): Promise<void> {
    if (this.isForeign(this.origin)) return this.passThrough(this.origin);
    const module = this.debuggee.modules.get(this.origin.module);
    this.line = module && statementOf(module, this.origin)?.startLine;
    await this.startFrom(this.origin);
  }

  async onEvent(event: DebugEvent): Promise<Cause | 'handled' | undefined> {
    if (event.name === 'StepComplete')
      return event.stepper === this.stepper ? this.onLanding(event.arrival === ARRIVAL_BY_CALL) : 'handled';
    const news = await this.awaits?.onEvent(event);
    if (!news) return undefined;
    if (news.kind === 'waits') await this.stopStepper();
    if (news.kind === 'resumed') {
      [this.thread, this.origin] = [news.thread, news.frame];
      await this.leaveLine();
    }
    if (news.kind === 'awaited') {
      await this.end();
      [this.thread, this.origin, this.kind, this.isReturning] = [news.thread, news.frame, 'out', true];
      await this.request({ kind: 'out' }, news.frame);
    }
    return 'handled';
  }

  async end(): Promise<void> {
    const { awaits, debuggee } = this;
    this.awaits = undefined;
    if (!debuggee.ending && !debuggee.isRunning) await awaits?.end();
  }

  private async onLanding(isNewCall: boolean): Promise<Cause | 'handled'> {
    const { host, modules } = this.debuggee;
    const frame = (await host.call('framesOf', this.thread, 1)).at(0);
    if (!frame || (await this.hasLeftAsyncCall(frame))) return 'handled';
    const module = modules.get(frame.module);
    if (!module || this.isForeign(frame)) {
      await this.passThrough(frame);
      return 'handled';
    }
    const statement = statementOf(module, frame);
    // When a library calls back a second time, the frame lies where the first one did.
    const isInOrigin = !isNewCall && isSameCall(frame, this.origin);
    if (isInOrigin && this.kind !== 'out' && (!statement || statement.startLine === this.line) && module.pdb)
      await this.leaveLine(frame);
    else if (statement || this.isReturning || !module.sequencePoints(frame.token).some(({ span }) => span))
      return stepped(this.thread);
    else {
      [this.line, this.kind] = [undefined, this.kind === 'in' ? 'in' : 'over'];
      await this.startFrom(frame);
    }
    return 'handled';
  }

  /** An async method that has waited returns to whatever resumed it. The step goes on where its task is awaited. */
  private async hasLeftAsyncCall(frame: Frame): Promise<boolean> {
    if (!this.awaits?.notifies || isSameCall(frame, this.origin)) return false;
    const callers = this.kind === 'in' ? await this.debuggee.host.call('framesOf', this.thread, DEEPEST_CALLEE) : [];
    return !callers.some((caller) => isSameCall(caller, this.origin));
  }

  private async startFrom(frame: Frame): Promise<void> {
    await this.end();
    this.origin = frame;
    this.awaits = await AwaitWatch.begin(this.debuggee, this.thread, frame);
    await this.leaveLine();
  }

  private async leaveLine(frame = this.origin): Promise<void> {
    const { kind, awaits, line } = this;
    const module = this.debuggee.modules.get(frame.module);
    if (kind === 'out' && awaits?.notifies) return this.stopStepper();
    if (kind === 'out' || !module) return this.request({ kind: 'out' }, frame);
    const ranges = rangesToLeave(module, frame, line);
    // Once a callback returns, the runtime's Just My Code goes to the library's caller and passes over further calls.
    const caller = kind === 'in' && !awaits && (await this.debuggee.host.call('framesOf', this.thread, 2)).at(1);
    return this.request({ kind, ranges }, frame, !(caller && this.isForeign(caller)));
  }

  /** A step in goes on into the user's callbacks. Marking methods only when a step meets them keeps loading quick. */
  private async passThrough(frame: Frame): Promise<void> {
    const { debuggee } = this;
    if (debuggee.modules.get(frame.module)?.isUserCode)
      await debuggee.host.call('unmarkUserMethod', frame.module, frame.token);
    const entersCallbacks = this.kind === 'in' && canPassForeignCode(debuggee, frame);
    return this.request(entersCallbacks ? { kind: 'in', ranges: WHOLE_METHOD } : { kind: 'out' }, frame);
  }

  private async request(request: Omit<StepRequest, 'justMyCode'>, frame: Frame, mayPass = true): Promise<void> {
    const justMyCode = mayPass && this.justMyCode && canPassForeignCode(this.debuggee, frame);
    this.stepper = await this.debuggee.host.call('startStep', this.thread, { ...request, justMyCode });
  }

  private async stopStepper(): Promise<void> {
    this.stepper = undefined;
    await this.debuggee.host.call('cancelStep');
  }

  private isForeign(frame: Frame): boolean {
    return this.justMyCode && !this.debuggee.isUserFrame(frame);
  }
}

function isSameCall(a: Frame, b: Frame): boolean {
  return a.module === b.module && a.token === b.token && a.stackEnd === b.stackEnd;
}
