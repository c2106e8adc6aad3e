import { once } from 'node:events';
import { CommandError, OpenError } from '../common/errors.js';
import type { Reporter } from '../common/reporter.js';
import { startHeld } from '../processes/debuggee.js';
import { imageInPlace } from '../processes/look/process-image.js';
import type { Session, SessionOptions } from '../session/session.js';
import { Breakpoints } from './breakpoints.js';
import { Debuggee } from './debuggee.js';
import { EventFilters } from './event-filters.js';
import { handleEvent } from './event-handlers.js';
import { checkAttachable, checkPlatform, identify } from './start/checks.js';
import { findDebuggingLibrary } from './start/debugging-library.js';
import { commandOf, environmentOf, type Program } from './start/program.js';
import type { Cause, Stop } from './stop.js';

const START_SECONDS = 25;

/** What holds for every run. */
export interface Settings {
  /** Whether the JIT may optimise the user's modules that load from now on, as it would without a debugger. */
  mayOptimize: boolean;
}

/** Debugs one program at a time, and keeps breakpoints and settings from one run to the next. */
export class Debugger {
  readonly breakpoints = new Breakpoints(this);
  readonly events = new EventFilters();
  readonly settings: Settings = { mayOptimize: false };
  /** What `launch` starts by default: the program that was launched last. */
  program?: Program;
  /** A new session inherits the settings of this one. */
  lastSession?: Session;
  private latest?: Debuggee;
  private giveUpStart?: (why: string) => void;

  /** The reporter hears what is no stop, such as a breakpoint that had to move. */
  constructor(
    readonly options: SessionOptions,
    readonly reporter: Reporter,
  ) {
    checkPlatform();
  }

  /** Undefined before the first run, and after a program has ended or was let go. */
  get debuggee(): Debuggee | undefined {
    return this.latest?.ending ? undefined : this.latest;
  }

  get lastPid(): number | undefined {
    return this.latest?.pid;
  }

  requireDebuggee(): Debuggee {
    if (this.debuggee) return this.debuggee;
    const ending = this.latest?.ending;
    throw new CommandError(
      `no program is being debugged.${ending ? ` ${ending.description}.` : ''} "run" starts one, and "attach <pid>" joins one.`,
    );
  }

  /** Ends the present run, starts the program, and stops at its entry point. */
  async launch(program = this.program): Promise<Stop> {
    if (!program?.command.length) throw new CommandError('name the program: run <program> [arguments].');
    const command = commandOf(program);
    await this.close();
    this.program = program;
    const environment = environmentOf(program, command, this.settings.mayOptimize);
    const { child, release } = startHeld(command, { ...program, environment, stdio: program.stdio ?? [0, 1, 2] });
    await once(child, 'spawn').catch(({ message }: Error) => {
      throw new OpenError(`cannot start ${command[0]}: ${message}.`);
    });
    const debuggee = new Debuggee(this, identify(child.pid ?? 0), child, environment.TMPDIR || '/tmp');
    await this.start(debuggee, `${program.command[0]} has not started a .NET runtime`, async () => {
      await debuggee.host.call('expectStartup');
      release();
      if (await debuggee.host.call('awaitStartup')) return this.connect(debuggee);
      const { description } = await debuggee.runUntil();
      throw new OpenError(`${program.command[0]} has not started a .NET runtime. ${description}.`);
    });
    return debuggee.resume();
  }

  /** Ends the present run, and stops a running program where it is. */
  async attach(pid: number): Promise<Stop> {
    const identity = identify(pid);
    if (pid === this.debuggee?.pid) throw new CommandError(`process ${pid} is being debugged already.`);
    checkAttachable(identity);
    await this.close();
    const debuggee = new Debuggee(this, identity);
    const attached: Cause = { reason: 'attach', description: `Attached to process ${pid}`, prefersUserCode: true };
    let hasThreads = false;
    return this.start(debuggee, `the runtime of process ${pid} has not answered`, async () => {
      await this.connect(debuggee);
      // ICorDebug makes up an event for each module and then for each thread.
      return debuggee.resume(async (event, hasMore) => {
        await handleEvent(event, debuggee);
        hasThreads ||= event.name === 'CreateThread';
        return hasThreads && !hasMore ? attached : 'handled';
      });
    });
  }

  /** Joins a process whose runtime has not started yet, and which `release` lets start. The program is left running. */
  async attachAtStartup(pid: number, release: () => void): Promise<Debuggee> {
    await this.close();
    const debuggee = new Debuggee(this, identify(pid));
    await this.start(debuggee, `the runtime of process ${pid} has not started`, async () => {
      await debuggee.host.call('expectStartup');
      release();
      if (await debuggee.host.call('awaitStartup')) await this.connect(debuggee);
    });
    return debuggee;
  }

  /** For Ctrl-C: stops a running program, or gives up a start that has not connected yet. */
  interrupt(): void {
    if (this.giveUpStart) this.giveUpStart('before the interruption');
    else this.debuggee?.pause();
  }

  /** Ends a launched program, and lets an attached one run on. The debugger can be used again. */
  async close(): Promise<void> {
    const { debuggee } = this;
    await (debuggee?.child ? debuggee.kill() : debuggee?.detach());
  }

  private async start<T>(debuggee: Debuggee, problem: string, work: () => Promise<T>): Promise<T> {
    this.breakpoints.beginRun(debuggee.pid, this.latest?.pid);
    this.latest = debuggee;
    const timer = setTimeout(() => this.giveUpStart?.(`in ${START_SECONDS} s`), START_SECONDS * 1000);
    try {
      return await new Promise<T>((resolve, reject) => {
        this.giveUpStart = (why) => reject(new OpenError(`${problem} ${why}.`));
        work().then(resolve, reject);
      });
    } catch (error) {
      await (debuggee.child ? debuggee.kill() : debuggee.abandon());
      throw error;
    } finally {
      clearTimeout(timer);
      this.giveUpStart = undefined;
    }
  }

  private async connect({ host, sessions }: Debuggee): Promise<void> {
    const image = imageInPlace(sessions.shared.live, []);
    try {
      await host.call('connect', findDebuggingLibrary(image, this.options.dacPath));
    } finally {
      image.close();
    }
  }
}
