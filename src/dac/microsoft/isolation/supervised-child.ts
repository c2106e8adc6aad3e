import { type ChildProcess, spawn } from 'node:child_process';
import { prefixedHex } from '../../../common/hex.js';
import { host, isWindows } from '../../../common/host.js';
import { KEPT_CERTIFICATES } from '../../../images/locate/server/protocol.js';
import { CALL_LOG_DESCRIPTOR, type ChildRequest, type Reply } from './protocol.js';

const KEPT_LOG_LENGTH = 256;

/** The child is gone. `how` completes "the DAC …". */
export interface Death {
  readonly how: string;
  readonly lastCall?: string;
}

/** On Windows a process that crashes ends with the code of its exception, which people know in hex. */
function describeStatus(status: number): string {
  return status > 0xffff ? `exception ${prefixedHex(status)}` : `exit status ${status}`;
}

/** One child process, asked one thing at a time. */
export class SupervisedChild {
  private readonly child: ChildProcess;
  private readonly ended: Promise<string>;
  private callLog = '';
  private settle?: (outcome: Reply | string) => void;
  private running = true;

  constructor(script: string, dumpDescriptor: number) {
    this.child = spawn(host.nodePath, [script], {
      // The DAC's own prints must not reach our results.
      stdio: ['ignore', 'ignore', host.environment.SOS_DEBUG ? 'inherit' : 'ignore', dumpDescriptor, 'pipe', 'ipc'],
      serialization: 'advanced',
      // Node takes as long to load certificates as to start, and the child uses no network.
      env: {
        ...host.environment,
        NODE_EXTRA_CA_CERTS: undefined,
        [KEPT_CERTIFICATES]: host.environment.NODE_EXTRA_CA_CERTS,
      },
      // Out of the terminal's process group: whether Ctrl-C ends the DAC is for the parent to decide.
      // On Windows a detached child would outlive its parent.
      detached: !isWindows,
    });
    this.child.stdio[CALL_LOG_DESCRIPTOR]?.on('data', (lines: Buffer) => {
      this.callLog = (this.callLog + lines.toString('latin1')).slice(-KEPT_LOG_LENGTH);
    });
    this.child.on('message', (reply: Reply) => this.settle?.(reply));
    this.ended = new Promise<string>((resolve) => {
      this.child.on('error', (error) => resolve(`could not be run (${error.message})`));
      // Unlike `exit`, `close` comes after the last line of the call log.
      this.child.on('close', (status, signal) => resolve(`crashed (${signal ?? describeStatus(status ?? 0)})`));
    }).then((how) => {
      this.running = false;
      this.settle?.(how);
      return how;
    });
  }

  get isRunning(): boolean {
    return this.running;
  }

  async ask(request: ChildRequest, timeoutMs: number): Promise<Reply | Death> {
    let timer: NodeJS.Timeout | undefined;
    const outcome = await new Promise<Reply | string>((resolve) => {
      this.settle = resolve;
      timer = setTimeout(resolve, timeoutMs, `hung (no answer in ${timeoutMs / 1000} s)`);
      // A send fails only when the child is dying, which `close` reports.
      if (this.child.connected) this.child.send(request, () => undefined);
    });
    clearTimeout(timer);
    if (typeof outcome !== 'string') return outcome;
    await this.kill();
    return { how: outcome, lastCall: this.callLog.split('\n').at(-2) };
  }

  async kill(): Promise<void> {
    this.child.kill('SIGKILL');
    await this.ended;
  }
}
