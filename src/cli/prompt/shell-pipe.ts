import { type ChildProcess, spawn } from 'node:child_process';
import type { Reporter } from '../../common/reporter.js';
import { PipeState } from './protocol.js';

/** The shell command after a `|`, fed with what the worker sends. */
export class ShellPipe {
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;

  constructor(
    shellCommand: string,
    private readonly state: Int32Array,
    reporter: Reporter,
  ) {
    this.child = spawn(shellCommand, { shell: true, stdio: ['pipe', 'inherit', 'inherit'] });
    // A reader that ends early, as `head` does, fails the write in progress. `write` handles that error.
    this.child.stdin?.on('error', () => {});
    this.ended = new Promise<void>((resolve) => {
      this.child.on('exit', () => resolve());
      this.child.on('error', (error) => resolve(reporter.warn(`cannot start a shell: ${error.message}`)));
    }).then(() => this.setState(PipeState.closed));
  }

  write(bytes: Uint8Array): void {
    this.child.stdin?.write(bytes, (error) => this.setState(error ? PipeState.closed : PipeState.ready));
  }

  /** Waits until the shell command has given the terminal back. */
  end(): Promise<void> {
    this.child.stdin?.end();
    return this.ended;
  }

  private setState(next: PipeState): void {
    if (Atomics.load(this.state, 0) !== Number(PipeState.closed)) Atomics.store(this.state, 0, next);
    Atomics.notify(this.state, 0);
  }
}
