import { existsSync } from 'node:fs';
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { bundledScript } from '../../../common/bundled-script.js';
import { CommandError, OpenError } from '../../../common/errors.js';
import { unpackError } from './packed-error.js';
import type { Reply, Setup, SupervisorData, SupervisorRequest } from './protocol.js';

/** A short time-out is meant for the DAC's calls, not for Node's start on a busy machine. */
const SHORTEST_START_TIMEOUT_MS = 30_000;
const SUPERVISOR_GRACE_MS = 15_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Blocking calls into a DAC that runs in a child process, which is replaced when it crashes or hangs. */
export class DacProcess {
  private readonly replied = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  private readonly port: MessagePort;
  private readonly supervisor: Worker;
  private readonly longestWaitMs: number;
  private closed = false;

  constructor(setup: Setup, wantedTimeoutMs: number) {
    const { port1, port2 } = new MessageChannel();
    const timeoutMs = Math.min(wantedTimeoutMs, LONGEST_TIMER_MS);
    const startTimeoutMs = Math.max(timeoutMs, SHORTEST_START_TIMEOUT_MS);
    const workerData: SupervisorData = {
      setup,
      childScript: installedScript('dac-child'),
      timeoutMs,
      startTimeoutMs,
      port: port2,
      replied: this.replied,
    };
    this.port = port1;
    this.longestWaitMs = startTimeoutMs + timeoutMs + SUPERVISOR_GRACE_MS;
    this.supervisor = new Worker(installedScript('dac-supervisor'), {
      workerData,
      transferList: [port2],
      execArgv: [],
    });
    this.supervisor.on('error', () => this.abandon());
    this.supervisor.unref();
  }

  request(request: SupervisorRequest): unknown {
    if (this.closed) throw new CommandError('the dac engine is closed; open the dump again');
    Atomics.store(this.replied, 0, 0);
    this.port.postMessage(request);
    const deadline = performance.now() + this.longestWaitMs;
    // The wake-up for the previous reply can arrive late, so only the flag counts.
    while (Atomics.load(this.replied, 0) === 0) {
      if (Atomics.wait(this.replied, 0, 0, deadline - performance.now()) === 'timed-out') {
        this.abandon();
        throw new CommandError('the thread that supervises the DAC stopped answering; open the dump again');
      }
    }
    const reply = receiveMessageOnPort(this.port)?.message as Reply;
    if ('error' in reply) throw unpackError(reply.error);
    return reply.value;
  }

  close(): void {
    if (this.closed) return;
    this.request({ kind: 'stop' });
    this.abandon();
  }

  private abandon(): void {
    this.closed = true;
    this.port.close();
    void this.supervisor.terminate();
  }
}

function installedScript(name: string): string {
  const path = bundledScript(name);
  if (!existsSync(path)) throw new OpenError(`the dac engine needs ${path}; build or install sos again`);
  return path;
}
