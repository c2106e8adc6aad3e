import { closeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { NoRuntimeError, OpenError } from '../../common/errors.js';
import type { DumpThread } from '../../minidump/dump.js';
import { processToDump } from '../dump-process.js';
import { isRunning, linuxProcess, procFile, statusField } from '../process-table.js';
import type { Environment } from '../sockets.js';
import { openMemory } from './process-image.js';
import { CannotPause, whyRefused } from './refusal.js';
import { threadClocksOf } from './thread-clocks.js';
import { threadStateOf } from './threads.js';

/** The process that the user has named by its id. */
export class NamedProcess {
  readonly pid: number;
  /** Tells the process from a later one with the same id. */
  private readonly started?: string;

  /** For a container's first process, it is the .NET process below. Throws OpenError if there is none to look at. */
  constructor(given: number, environment: Environment) {
    if (process.platform !== 'linux' || process.arch !== 'x64')
      throw new OpenError('sos reads a running process only on Linux x64. Take a dump with "sos collect" instead.');
    if (!isRunning(given)) throw new OpenError(`there is no process ${given}. "sos ps" lists the .NET processes.`);
    const owner = Number(statusField(procFile(given, 'status') ?? '', 'Tgid') ?? given);
    if (owner !== given) throw new OpenError(`${given} is a thread of process ${owner}. Name that process.`);
    this.pid = processToDump(given, environment);
    this.started = linuxProcess(this.pid)?.started;
  }

  /** Whether a signal such as SIGSTOP has stopped the process. */
  get isStopped(): boolean {
    return threadStateOf(this.pid, this.pid) === 'T';
  }

  /** Throws OpenError if the process has ended, and CannotPause if its memory is closed to us. */
  requireReadable(): void {
    const { pid } = this;
    if (!isRunning(pid) || linuxProcess(pid)?.started !== this.started)
      throw new OpenError(`process ${pid} has ended.`);
    try {
      closeSync(openMemory(pid));
    } catch {
      throw isRunning(pid) ? new CannotPause(whyRefused(pid, 'open')) : new OpenError(`process ${pid} has ended.`);
    }
    try {
      createRequire(import.meta.url)('koffi');
    } catch {
      throw new CannotPause('sos needs the optional package koffi to pause a process, and that package does not load');
    }
  }

  /** The error for a process in whose memory no runtime was found. */
  withoutRuntime(): OpenError {
    const { pid } = this;
    if (!isRunning(pid)) return new OpenError(`process ${pid} has ended.`);
    return new NoRuntimeError(
      `process ${pid} (${linuxProcess(pid)?.name}) is not a .NET process. "sos ps" lists those that are.`,
    );
  }

  withTimes(threads: readonly DumpThread[]): DumpThread[] {
    const clocks = new Map(threadClocksOf(this.pid).map((clock) => [clock.osId, clock]));
    return threads.map((thread) => {
      const clock = clocks.get(thread.osId);
      return clock ? { ...thread, times: { cpuMs: Math.round(clock.cpuMs), ageMs: Math.round(clock.ageMs) } } : thread;
    });
  }
}
