import { closeSync, constants, openSync, readSync } from 'node:fs';
import type { Command } from '../../commands/framework/command.js';
import { isSystemError, UsageError } from '../../common/errors.js';
import { Debugger } from '../../debugger/debugger.js';
import type { Stream } from '../../processes/debuggee.js';
import type { Session } from '../../session/session.js';
import type { DebugRequest } from '../options/debug-request.js';
import type { SessionSource } from '../script/command-runner.js';
import type { Terminal } from '../terminal/terminal.js';
import type { TerminalReporter } from '../terminal/terminal-reporter.js';

const [STDIN, STDOUT, STDERR] = [0, 1, 2];
/** Lines that are typed sooner after a command are taken as the next commands. */
const TYPING_DELAY_MS = 300;
const TYPING_POLL_MS = 20;
const LONGEST_LINE = 4096;

/** The program of `sos debug`, as the target of commands. */
export class DebugSource implements SessionSource {
  readonly debugger: Debugger;
  /** The failure of the launch or attach that the command line asked for, which ends the run. */
  fatalError?: unknown;
  private isStarting: boolean;
  private readonly files: number[] = [];

  constructor(
    request: DebugRequest,
    private readonly terminal: Terminal,
    reporter: TerminalReporter,
  ) {
    const { options, program, pid, stdin, stdout, readsMoreCommands } = request;
    this.debugger = new Debugger(options, reporter);
    this.debugger.settings.mayOptimize = request.mayOptimize;
    this.debugger.events.onPrint = (line) => {
      const text = `${line.replace(/[^\P{Cc}\n\t]/gu, ' ')}\n`;
      if (options.format === 'text') terminal.writeOut(Buffer.from(text));
      else terminal.writeError(text);
    };
    this.isStarting = program.length > 0 || pid !== undefined;
    // A read that the program has begun goes on while the program is stopped, and would take the prompt's keys.
    const usualInput: Stream = terminal.isTerminal.in ? 'pipe' : readsMoreCommands ? 'ignore' : STDIN;
    const usualOutput = options.format === 'text' ? STDOUT : STDERR;
    const stdio = [this.openFile(stdin, 'r') ?? usualInput, this.openFile(stdout, 'a') ?? usualOutput, STDERR] as const;
    this.debugger.program = { command: program, stdio };
  }

  async open(): Promise<Session> {
    return this.debugger.requireDebuggee().session();
  }

  /** While a command lets the program run, Ctrl-C stops the program, and what is typed is its input. */
  async around(command: Command, work: () => Promise<void>): Promise<void> {
    if (command.needs !== 'debugger') return work();
    const stopWatching = this.terminal.watchInterrupts?.(() => this.debugger.interrupt());
    const stopPassing = this.terminal.isTerminal.in ? this.passTyping() : undefined;
    try {
      await work();
    } catch (error) {
      if (this.isStarting) this.fatalError = error;
      throw error;
    } finally {
      this.isStarting = false;
      stopWatching?.();
      stopPassing?.();
    }
  }

  async close(): Promise<void> {
    await this.debugger.close();
    for (const file of this.files.splice(0)) closeSync(file);
  }

  private passTyping(): () => void {
    const from = Date.now() + TYPING_DELAY_MS;
    const timer = setInterval(() => {
      const { child, stop } = this.debugger.debuggee ?? {};
      // Before its first stop the program cannot have asked for anything.
      const typed = Date.now() >= from && stop && child?.stdin?.writable ? readTyped() : undefined;
      if (typed?.length === 0) child?.stdin?.end();
      else if (typed) child?.stdin?.write(typed);
    }, TYPING_POLL_MS);
    return () => clearInterval(timer);
  }

  private openFile(path: string | undefined, mode: 'r' | 'a'): number | undefined {
    if (path === undefined) return undefined;
    try {
      return this.files[this.files.push(openSync(path, mode)) - 1];
    } catch (error) {
      throw isSystemError(error) ? new UsageError(`cannot open ${path} for the program: ${error.code}.`) : error;
    }
  }
}

/** A line from the terminal, without waiting for one. It is empty after Ctrl-D. */
function readTyped(): Buffer | undefined {
  let terminal: number | undefined;
  try {
    terminal = openSync('/dev/stdin', constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    const line = Buffer.alloc(LONGEST_LINE);
    return line.subarray(0, readSync(terminal, line));
  } catch {
    return undefined;
  } finally {
    if (terminal !== undefined) closeSync(terminal);
  }
}
