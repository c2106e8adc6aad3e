// A program that runs only when it is told to, so that it uses no processor while its dump is written and read.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { exactVersion } from '../dumps/lib/runtimes.mjs';
import { neutralFolder } from '../dumps/lib/tools.mjs';
import { dotnetOf } from './installations.mjs';

/** A dump holds each thread's whole stack. */
const STACK_KIB = 1536;
const START_TIMEOUT_MS = 120_000;
const OUTPUT_KEPT = 8000;

export class StoppedProcess {
  output = '';
  hasEnded = false;
  /** The program and its clients. Each leads a process group of its own. */
  #children = new Set();
  #working;
  #failure;

  static async start(program, runtime) {
    const process = new StoppedProcess(program, runtime);
    try {
      await process.#awaitReady();
      return process;
    } catch (error) {
      await process.end();
      throw error;
    }
  }

  constructor(program, runtime) {
    this.runtime = runtime;
    this.folder = neutralFolder();
    this.launch = program.launch(runtime, this.folder);
    this.child = this.#spawn(this.launch.args);
    this.ended = once(this.child, 'exit').then(() => (this.hasEnded = true));
  }

  /** Lets the program run, with or without work, and stops it again. False if it has come to its end. */
  async runFor(milliseconds, isBusy) {
    this.#signal('SIGCONT');
    const deadline = performance.now() + milliseconds;
    const timeUp = sleep(milliseconds);
    while (isBusy && this.launch.work && !this.hasEnded && !this.#failure && performance.now() < deadline) {
      this.#working ??= this.launch.work(this).then(
        () => (this.#working = undefined),
        (error) => (this.#failure = error),
      );
      await Promise.race([this.#working, timeUp, this.ended]);
    }
    await timeUp;
    this.#signal('SIGSTOP');
    if (this.#failure || (this.hasEnded && this.child.exitCode !== 0))
      throw this.#error(this.#failure?.message ?? 'it failed');
    return !this.hasEnded;
  }

  /** False if createdump crashed, as the DAC inside it does at some moments. */
  dump(path) {
    const runtime = join(
      dirname(dotnetOf(this.runtime)),
      'shared',
      'Microsoft.NETCore.App',
      exactVersion(this.runtime),
    );
    const args = ['--withheap', '--name', path, String(this.child.pid)];
    const { status, signal, stdout, stderr } = spawnSync(join(runtime, 'createdump'), args, { encoding: 'utf8' });
    if (status !== 0) rmSync(path, { force: true });
    if (status !== 0 && signal !== 'SIGSEGV') throw this.#error(`createdump failed: ${stdout}${stderr}`);
    return status === 0;
  }

  type(text) {
    this.child.stdin.write(text);
  }

  /** Runs a client of the program, which stops and goes on with it. */
  async runBeside(args) {
    const [status] = await once(this.#spawn(args), 'exit');
    if (status !== 0) throw new Error(`its client ended with status ${status}`);
  }

  async end() {
    this.#signal('SIGKILL');
    await this.ended;
    for (const path of [this.folder, this.launch.readyFile]) if (path) rmSync(path, { recursive: true, force: true });
  }

  async #awaitReady() {
    const { ready, readyFile } = this.launch;
    const deadline = performance.now() + START_TIMEOUT_MS;
    while (!(this.readyMatch = ready ? ready.exec(this.output) : existsSync(readyFile))) {
      if (this.hasEnded || performance.now() > deadline) throw this.#error('it did not get ready');
      await sleep(10);
    }
    this.#signal('SIGSTOP');
  }

  #spawn(args) {
    const { folder } = this;
    const env = {
      HOME: folder,
      TMPDIR: folder,
      DOTNET_ROLL_FORWARD: 'Major',
      DOTNET_SYSTEM_GLOBALIZATION_INVARIANT: '1',
    };
    const child = spawn(
      '/bin/sh',
      ['-c', `ulimit -s ${STACK_KIB} && exec "$@"`, 'sh', dotnetOf(this.runtime), ...args],
      {
        cwd: folder,
        env: { ...env, ...this.launch.env },
        detached: true,
      },
    );
    this.#children.add(child.on('exit', () => this.#children.delete(child)));
    child.stdin.on('error', () => {});
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => (this.output = this.output.slice(-OUTPUT_KEPT) + text));
    }
    return child;
  }

  #signal(signal) {
    for (const { pid } of this.#children) process.kill(-pid, signal);
  }

  #error(reason) {
    return new Error(`The program could not be swept, because ${reason}. It printed:\n${this.output.slice(-2000)}`);
  }
}
