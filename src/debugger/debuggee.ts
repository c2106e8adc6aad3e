import type { ChildProcess } from 'node:child_process';
import { closeSync } from 'node:fs';
import { dirname } from 'node:path';
import { CommandError, ifReadable } from '../common/errors.js';
import { debugPipePrefix, endProgram, isStillRunning, type ProcessIdentity } from '../processes/debuggee.js';
import { openMemory, readProcessInto } from '../processes/look/process-image.js';
import type { ByteSource } from '../minidump/memory.js';
import type { Session } from '../session/session.js';
import type { Debugger } from './debugger.js';
import { handleEvent } from './event-handlers.js';
import { HostProcess } from './host-process.js';
import type { DebugEvent } from './host/events.js';
import type { ObjectId } from './host/objects.js';
import type { Delivery } from './host/protocol.js';
import type { Frame } from './host/stack.js';
import { StopSessions } from './sessions.js';
import { type Cause, placeAt, type Stop } from './stop.js';
import type { LoadedModule } from './symbols/loaded-module.js';

/** How often a wait looks whether the program still lives. */
const LIFE_CHECK_MS = 250;
const PAUSE_SECONDS = 10;
const DEEPEST_USER_FRAME = 200;
const PAUSED: Cause = { reason: 'pause', description: 'Paused', prefersUserCode: true };

/** Sees each event before the usual handlers. It gives a cause to stop, `handled` to go on, or nothing to pass it on. */
export type Watcher = (event: DebugEvent, hasMore: boolean) => Promise<Cause | 'handled' | undefined>;

/** One run of one program. It stands still, except while `resume` or `runUntil` is under way. */
export class Debuggee {
  readonly pid: number;
  readonly host: HostProcess;
  readonly modules = new Map<ObjectId, LoadedModule>();
  readonly sessions: StopSessions;
  /** The module with the entry point. */
  mainModule?: LoadedModule;
  /** The latest stop. */
  stop?: Stop;
  isRunning = true;
  /** Set once the program has ended or was let go. */
  ending?: Cause;
  /** How often `pause` was called. A series of runs ends when this grows, since a call may fall between two of them. */
  interruptions = 0;
  /** What happened on other threads at the moment of the latest stop. */
  private unreported: Cause[] = [];
  private pauseDeadline?: number;
  private isWaiting = false;
  private wake?: () => void;
  private descriptor?: number;

  constructor(
    readonly owner: Debugger,
    readonly identity: ProcessIdentity,
    /** The process, if it was launched. */
    readonly child?: ChildProcess,
    temporaryFolder = dirname(debugPipePrefix(identity)),
  ) {
    this.pid = identity.pid;
    this.host = new HostProcess({ ...identity, isLaunched: child !== undefined }, temporaryFolder, () => this.onNews());
    this.sessions = new StopSessions(this);
    child?.on('exit', () => this.wake?.());
  }

  /** The program's memory as it is now, whether it runs or not. */
  readonly memory: ByteSource = {
    read: (address, target) =>
      this.ending ? 0 : readProcessInto((this.descriptor ??= openMemory(this.pid)), address, target),
  };

  /** The program as it stands now. The session is closed when the program runs again. */
  session(): Promise<Session> {
    this.requireStopped();
    return this.sessions.current();
  }

  /** The OS id of the thread that steps apply to: that of the stop, unless another has been chosen in its session. */
  get currentThread(): number {
    return this.sessions.chosenThread ?? this.stop?.thread ?? this.pid;
  }

  requireStopped(): void {
    if (this.ending || !isStillRunning(this.identity)) throw new CommandError(`process ${this.pid} has ended.`);
    if (this.isRunning) throw new CommandError('the program is running. "go" waits for its next stop.');
  }

  /** Runs to the next stop. Stops that other threads reached at the moment of the last one come first. */
  async resume(watcher?: Watcher): Promise<Stop> {
    const cause = this.unreported.shift() ?? (await this.runUntil(watcher));
    return this.stopAt(cause);
  }

  /** Runs until there is a cause to stop, and leaves `stop` as it is. The end of the program is a cause too. */
  async runUntil(watcher?: Watcher): Promise<Cause> {
    if (this.isWaiting) throw new CommandError('the program is running already.');
    this.isWaiting = true;
    try {
      return await this.collectCauses(watcher);
    } catch (error) {
      if (!isStillRunning(this.identity)) return await this.afterExit();
      if (this.ending) return this.ending;
      if (!this.host.failure) throw error;
      await this.leaveWithoutHost();
      throw new CommandError(this.fateWithoutHost(this.host.failure));
    } finally {
      this.isWaiting = false;
      this.pauseDeadline = undefined;
    }
  }

  /** Makes the run that is under way stop, with the reason `pause`. */
  pause(): void {
    this.interruptions++;
    if (!this.isWaiting || this.pauseDeadline !== undefined) return;
    this.pauseDeadline = Date.now() + PAUSE_SECONDS * 1000;
    // A failure shows as the wait's own.
    this.host.call('pause').catch(() => {});
  }

  /** Makes this the latest stop, with the place of its thread. */
  async stopAt(cause: Cause): Promise<Stop> {
    await this.sessions.close();
    if (this.ending) return (this.stop = cause);
    let fallback: Stop | undefined;
    for (const thread of cause.thread ? [cause.thread] : await this.host.call('managedThreads')) {
      const frames = await this.host.call('framesOf', thread, cause.prefersUserCode ? DEEPEST_USER_FRAME : 1);
      const own = frames.find((frame) => this.isUserFrame(frame));
      const frame = own ?? frames.at(0);
      const module = frame && this.modules.get(frame.module);
      if (frame) this.owner.breakpoints.noteCode(frame.code);
      const place = module && { ...placeAt(module, frame.token, frame.ilOffset), ip: frame.ip };
      if (own) return this.withExactLine((this.stop = { ...cause, thread, place }), own !== frames[0]);
      if (!fallback?.place) fallback = { ...cause, thread, place };
    }
    return (this.stop = fallback ?? cause);
  }

  isUserFrame({ module, token }: Frame): boolean {
    return this.modules.get(module)?.isUserMethod(token) ?? false;
  }

  /** Drops the stops of other threads that are still to be reported, if they pass the test. */
  forgetStops(test: (cause: Cause) => boolean): void {
    this.unreported = this.unreported.filter((cause) => !test(cause));
  }

  /** Lets the program run on alone, also after sos has ended. */
  async detach(): Promise<void> {
    try {
      await this.sessions.close();
      if (isStillRunning(this.identity)) await this.host.call('detach');
    } finally {
      this.child?.unref();
      this.child?.stdin?.end();
      await this.finish({ reason: 'detach', description: `Detached from process ${this.pid}` });
    }
  }

  /** Leaves the detaching to the host, without waiting for it. */
  async abandon(): Promise<void> {
    await this.finish({ reason: 'detach', description: `Process ${this.pid} was left` });
  }

  async kill(): Promise<void> {
    await endProgram(this.identity, { withGroup: this.child !== undefined });
    await this.finish({ reason: 'exit', description: `Process ${this.pid} was killed` });
  }

  /** In optimised code ICorDebug maps a call to the last place that could stop, which may be many lines earlier. */
  private async withExactLine(stop: Stop, isCaller: boolean): Promise<Stop> {
    const { place, prefersUserCode } = stop;
    if (!prefersUserCode || !place?.module.isOptimized) return stop;
    const { code } = (await (await this.sessions.current()).openRuntime()).access;
    const ilOffset = ifReadable(() => code.ilOffset(isCaller ? place.ip - 1 : place.ip)) ?? place.ilOffset;
    return (this.stop = { ...stop, place: { ...placeAt(place.module, place.token, ilOffset), ip: place.ip } });
  }

  private async collectCauses(watcher: Watcher | undefined): Promise<Cause> {
    const causes: Cause[] = [];
    for (;;) {
      if (this.ending) return this.ending;
      const delivery = await this.nextDelivery();
      if (!delivery || delivery.event.name === 'ExitProcess') return this.afterExit();
      const { event, hasMore } = delivery;
      const watched = await watcher?.(event, hasMore);
      const cause = watched ?? (await handleEvent(event, this));
      // The thread that the caller waits for is reported first.
      if (cause && cause !== 'handled') causes.splice(watched ? 0 : causes.length, 0, cause);
      if (hasMore || (causes.length === 0 && this.pauseDeadline === undefined)) continue;
      const [first = PAUSED, ...others] = onePerThread(causes);
      this.unreported.push(...others);
      return first;
    }
  }

  /** Undefined if the program has ended. */
  private async nextDelivery(): Promise<Delivery | undefined> {
    if (!this.isRunning) {
      this.isRunning = true;
      await Promise.all([this.sessions.suspend(), this.host.call('proceed')]);
      if (this.pauseDeadline !== undefined) this.host.call('pause').catch(() => {});
    }
    for (;;) {
      const delivery = this.host.takeDelivery();
      this.isRunning = !delivery;
      if (delivery || this.ending || !isStillRunning(this.identity)) return delivery;
      if (this.host.failure) throw this.host.failure;
      if (Date.now() > (this.pauseDeadline ?? Infinity))
        throw new CommandError(`the program has not stopped in ${PAUSE_SECONDS} s. "go" waits on, and "kill" ends it.`);
      await this.news();
    }
  }

  private onNews(): void {
    const { failure } = this.host;
    if (this.isWaiting) this.wake?.();
    else if (failure && !this.ending) {
      this.owner.reporter.warn(this.fateWithoutHost(failure));
      this.leaveWithoutHost().catch(() => {});
    }
  }

  private async news(): Promise<void> {
    const timer = setTimeout(() => this.wake?.(), LIFE_CHECK_MS);
    await new Promise<void>((resolve) => (this.wake = resolve));
    clearTimeout(timer);
  }

  /** Only a parent learns the status. */
  private async afterExit(): Promise<Cause> {
    const { child, pid } = this;
    while (child && !this.ending && child.exitCode === null && child.signalCode === null) {
      if (this.pauseDeadline !== undefined) await this.kill();
      else await this.news();
    }
    const [exitStatus, signal] = [child?.exitCode ?? null, child?.signalCode ?? null];
    const how = signal ? ` by ${signal}` : child ? ` with status ${exitStatus}` : '';
    return this.finish({ reason: 'exit', description: `Process ${pid} ended${how}`, details: { exitStatus, signal } });
  }

  private fateWithoutHost({ message }: Error): string {
    const fate = this.child ? 'was ended, because it could not go on' : 'may be frozen, and then needs a restart';
    return `${message}\nProcess ${this.pid} ${fate}.`;
  }

  private leaveWithoutHost(): Promise<void> {
    return this.child ? this.kill() : this.abandon();
  }

  private async finish(cause: Cause): Promise<Cause> {
    if (this.ending) return this.ending;
    this.ending = cause;
    this.unreported = [];
    this.host.close();
    this.wake?.();
    this.owner.breakpoints.unbind();
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    await this.sessions.dispose();
    return cause;
  }
}

/** A step that ends on a breakpoint is one stop, and the breakpoint is its reason. */
function onePerThread(causes: readonly Cause[]): Cause[] {
  const byThread = new Map<number | undefined, Cause>();
  for (const cause of causes)
    if ((byThread.get(cause.thread)?.reason ?? 'step') === 'step') byThread.set(cause.thread, cause);
  return [...byThread.values()];
}
