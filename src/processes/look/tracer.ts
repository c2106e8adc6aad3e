// Pauses a process through the tracer. See tracer-protocol.ts.
import { type ChildProcess, fork } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { bundledScript } from '../../common/bundled-script.js';
import { OpenError } from '../../common/errors.js';
import type { DumpThread } from '../../minidump/dump.js';
import { threadOfRegisters } from '../../minidump/elf-core/threads.js';
import { isRunning, linuxProcess } from '../process-table.js';
import { CannotPause, whyRefused } from './refusal.js';
import { hasThreadEnded, threadIdsOf, threadInKernel, tracerOf } from './threads.js';
import type { FromTracer, StoppedThread, ToTracer } from './tracer-protocol.js';

/** Another tracer may be another look, which is over in a moment. */
const WAIT_FOR_OTHER_TRACER = { times: 10, ms: 100 };

export interface Paused<T> {
  readonly pauseMs: number;
  /** Missing if the time limit came first. What the work has read is then worthless. */
  readonly outcome?: PromiseSettledResult<T>;
}

export class Tracer {
  private child?: TracerProcess;

  constructor(private readonly pid: number) {}

  /** Starts the tracer's process ahead of the first pause. */
  prepare(): void {
    this.running();
  }

  /** Runs `work` while no thread of the process runs. Throws CannotPause if the system does not let us. */
  async whilePaused<T>(limitMs: number, work: (threads: DumpThread[]) => Promise<T>): Promise<Paused<T>> {
    let outcome: PromiseSettledResult<T> | undefined;
    let end: FromTracer | undefined = await this.pause(limitMs);
    if (end.kind === 'paused') {
      [outcome] = await Promise.allSettled([work(this.threadsOf(end.threads))]);
      end = await this.running().ask({ kind: 'release' });
    }
    if (end?.kind !== 'released' || end.isLeaving) await this.close();
    // SIGKILL ends even a paused process, whose memory is then gone.
    if (end?.kind === 'released' ? end.hasEnded : !isRunning(this.pid))
      throw new OpenError(`process ${this.pid} has ended.`);
    if (end?.kind !== 'released') throw new OpenError(`the pause of process ${this.pid} was cut short. Try again.`);
    return { pauseMs: end.pauseMs, outcome: end.wasAsked ? outcome : undefined };
  }

  async close(): Promise<void> {
    const { child } = this;
    this.child = undefined;
    await child?.end();
  }

  private running(): TracerProcess {
    return (this.child ??= new TracerProcess());
  }

  private async pause(limitMs: number): Promise<FromTracer> {
    const { pid } = this;
    for (let attempt = 1, unexplained = 0; ; attempt++) {
      const child = this.running();
      if (!(await child.ready)) throw new CannotPause('sos cannot start the process that would pause it');
      const answer = await child.ask({ kind: 'pause', pid, limitMs });
      if (answer && answer.kind !== 'refused') return answer;
      const other = answer ? tracerOf(pid, answer.osId) : 0;
      await this.close();
      // The other tracer may have let go before we asked for its id, so one refusal proves nothing.
      if (other === 0 && ++unexplained > 1) throw new CannotPause(whyRefused(pid, 'pause'));
      if (other === 0) continue;
      if (attempt >= WAIT_FOR_OTHER_TRACER.times) {
        throw new OpenError(
          `process ${pid} is traced by process ${other} (${linuxProcess(other)?.name ?? 'ended'}), ` +
            'and Linux allows only one tracer. Detach that one first.',
        );
      }
      await sleep(WAIT_FOR_OTHER_TRACER.ms * 2 * Math.random());
    }
  }

  /** A thread that is missing from `stopped` has ended, or sleeps in the kernel, which shows two of its registers. */
  private threadsOf(stopped: readonly StoppedThread[]): DumpThread[] {
    const byId = new Map(stopped.map((thread) => [thread.osId, thread]));
    return threadIdsOf(this.pid).flatMap((osId) => {
      const thread = byId.get(osId);
      if (thread) return threadOfRegisters(osId, thread.general, thread.float);
      return hasThreadEnded(this.pid, osId) ? [] : threadInKernel(this.pid, osId);
    });
  }
}

class TracerProcess {
  /** Undefined if the process did not start. */
  readonly ready: Promise<FromTracer | undefined>;
  private readonly child: ChildProcess;
  private readonly ended: Promise<unknown>;
  /** The messages that nobody has taken yet. Undefined stands for the end of the process. */
  private readonly inbox: (FromTracer | undefined)[] = [];
  private wake?: () => void;

  constructor() {
    // In a session of its own, the tracer is not stopped along with sos by Ctrl-Z.
    this.child = fork(bundledScript('tracer'), {
      execArgv: [],
      env: { ...process.env, NODE_OPTIONS: '' },
      stdio: 'ignore',
      detached: true,
      serialization: 'advanced',
    });
    const post = (message?: FromTracer): void => {
      this.inbox.push(message);
      this.wake?.();
    };
    this.child.on('message', post).on('disconnect', () => post());
    this.ended = new Promise((resolve) => this.child.on('exit', resolve).on('error', () => resolve(post())));
    this.ready = this.next();
  }

  ask(message: ToTracer): Promise<FromTracer | undefined> {
    // If the tracer has gone, its last message or its end is the answer.
    this.child.send(message, () => {});
    return this.next();
  }

  async end(): Promise<void> {
    this.child.kill('SIGKILL');
    await this.ended;
  }

  private async next(): Promise<FromTracer | undefined> {
    while (this.inbox.length === 0) await new Promise<void>((resolve) => (this.wake = resolve));
    return this.inbox[0] && this.inbox.shift();
  }
}
