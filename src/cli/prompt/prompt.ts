import { createInterface, type Interface } from 'node:readline';
import { SHARE_ENV, Worker } from 'node:worker_threads';
import { bundledScript } from '../../common/bundled-script.js';
import { isComment } from '../script/interpreter.js';
import type { Terminal } from '../terminal/terminal.js';
import { hasColour, type TerminalReporter } from '../terminal/terminal-reporter.js';
import { isUnfinished } from '../../commands/line/tokens.js';
import { History, HISTORY_SIZE } from './history.js';
import type { Completions, FromWorker, ToWorker, WorkerData } from './protocol.js';
import { ShellPipe } from './shell-pipe.js';

const GREETING = '"help" lists the commands. Tab completes, Ctrl-C stops a command, Ctrl-D leaves.\n';

/** Returns the exit status. `argv` names the dump, the options, and perhaps commands to run first. */
export function runPrompt(argv: WorkerData['argv'], terminal: Terminal, reporter: TerminalReporter): Promise<number> {
  return new Prompt(argv, terminal, reporter).ended;
}

/** The main thread's side of the prompt. See protocol.ts. */
class Prompt {
  readonly ended: Promise<number>;
  private readonly worker: Worker;
  private readonly interruption = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  /** Where the line is drawn: stdout holds results only, but stderr may have been sent elsewhere. */
  private readonly screen: 'out' | 'error';
  private readonly isDebugging: boolean;
  private editor?: Interface;
  private pipe?: ShellPipe;
  private onCompletions?: (completions: Completions) => void;
  /** Lines that were pasted together wait here for their turn, and so does Ctrl-D. */
  private waiting: ToWorker[] = [];
  /** The lines typed so far of a `.foreach` that spans several lines. */
  private block: string[] = [];
  private isRunning = true;
  private isClosed = false;

  constructor(
    argv: WorkerData['argv'],
    private readonly terminal: Terminal,
    private readonly reporter: TerminalReporter,
  ) {
    this.screen = terminal.isTerminal.out && !terminal.isTerminal.error ? 'out' : 'error';
    this.isDebugging = 'commands' in argv;
    // A command of -c may let the program run before the first prompt.
    if (this.isDebugging) process.on('SIGINT', () => this.interrupt());
    const workerData: WorkerData = { argv, interruption: this.interruption };
    // On Windows, the names in a worker's own copy of the environment would no longer ignore case.
    this.worker = new Worker(bundledScript('prompt-worker'), { workerData, env: SHARE_ENV, trackUnmanagedFds: false });
    this.ended = new Promise<number>((resolve, reject) => {
      this.worker.on('error', reject);
      this.worker.on('message', (message: FromWorker) => {
        if (message.kind === 'ended') resolve(message.status);
        else if (message.kind === 'ready') this.onWorkerReady().catch(reject);
        else if (message.kind === 'completions') this.onCompletions?.(message);
        else if (message.kind === 'piped') this.pipe?.write(message.bytes);
        else this.pipe = new ShellPipe(message.shellCommand, message.state, reporter);
      });
    }).finally(async () => {
      await this.pipe?.end();
      this.editor?.removeAllListeners('close').close();
    });
  }

  /** Until the dump is open, Ctrl-C ends the process as it does anywhere else. */
  private openEditor(): Interface {
    const output = this.screen === 'out' ? process.stdout : process.stderr;
    const history = new History(this.terminal.environment, this.reporter);
    output.write(GREETING);
    if (!this.isDebugging) process.on('SIGINT', () => this.interrupt());
    return (
      createInterface({
        input: process.stdin,
        output,
        history: history.load(),
        historySize: HISTORY_SIZE,
        completer: (text: string, done: (error: null, result: [string[], string]) => void) => {
          if (this.isRunning) return done(null, [[], text]);
          this.onCompletions = ({ word, candidates }) => done(null, [[...candidates], word]);
          this.send({ kind: 'complete', text });
        },
      })
        .on('line', (line) => {
          history.add(line);
          this.acceptLine(line);
        })
        .on('SIGINT', () => this.interrupt())
        // The prompt must be drawn again after Ctrl-Z and `fg`.
        .on('SIGCONT', () => this.runNextOrPrompt())
        .on('close', () => {
          this.isClosed = true;
          output.write('\n');
          this.waiting.push({ kind: 'leave' });
          this.runNextOrPrompt();
        })
    );
  }

  private async onWorkerReady(): Promise<void> {
    await this.pipe?.end();
    this.pipe = undefined;
    this.editor ??= this.openEditor();
    this.isRunning = false;
    Atomics.store(this.interruption, 0, 0);
    this.runNextOrPrompt();
  }

  private acceptLine(line: string): void {
    if (!isComment(line)) this.block.push(line);
    const text = this.block.join('\n');
    if (!isUnfinished(text)) {
      this.block = [];
      if (text.trim()) this.waiting.push({ kind: 'line', text });
    }
    this.runNextOrPrompt();
  }

  private runNextOrPrompt(): void {
    if (this.isRunning) return;
    const message = this.waiting.shift();
    this.isRunning = message !== undefined;
    // While a command runs, the terminal is as a shell command expects it, and Ctrl-C is a signal.
    if (!this.isClosed && this.editor?.terminal) process.stdin.setRawMode(!this.isRunning);
    if (message) {
      if (!this.isClosed) this.editor?.pause();
      return this.send(message);
    }
    const text = this.block.length > 0 ? '...>' : 'sos>';
    this.editor?.setPrompt(hasColour(this.terminal, this.screen) ? `\x1b[1;36m${text}\x1b[0m ` : `${text} `);
    this.editor?.prompt(true);
  }

  private interrupt(): void {
    this.waiting = this.waiting.filter(({ kind }) => kind === 'leave');
    this.block = [];
    if (this.isRunning) return void Atomics.store(this.interruption, 0, 1);
    if (this.editor?.terminal) {
      this.editor.write(null, { ctrl: true, name: 'e' });
      this.editor.write(null, { ctrl: true, name: 'u' });
    }
    (this.screen === 'out' ? process.stdout : process.stderr).write('^C\n');
    this.runNextOrPrompt();
  }

  private send(message: ToWorker): void {
    this.worker.postMessage(message);
  }
}
