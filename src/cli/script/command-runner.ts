import { contextFor, executeStreaming, type Host } from '../../commands/execute.js';
import { type Input, type ParsedArguments, parseArguments } from '../../commands/framework/arguments.js';
import type { Command } from '../../commands/framework/command.js';
import { asAddress } from '../../commands/framework/parameters.js';
import { OpenError, UsageError } from '../../common/errors.js';
import type { Debugger } from '../../debugger/debugger.js';
import { createRenderer } from '../../output/create-renderer.js';
import type { Format } from '../../output/renderer.js';
import { Sink } from '../../output/sink.js';
import type { Session } from '../../session/session.js';
import { inputLines } from '../terminal/input-lines.js';
import type { Options } from '../options/global-options.js';
import type { CommandStatement } from './statements.js';
import { stopsAllCommands, type Terminal } from '../terminal/terminal.js';
import { hasColour, type TerminalReporter } from '../terminal/terminal-reporter.js';
import { FileTranscript } from './transcript.js';

/** Where results go, and how they look. */
export interface View {
  readonly sink: Sink;
  readonly format: Format;
  readonly hasColour: boolean;
  readonly showsProgress: boolean;
}

/** Parses the input for one run of a repeated command. It is a function so that a bad input fails only its own run. */
export type DeferredInput = () => Input;

/** Where the sessions come from, when they are not of a dump file. */
export interface SessionSource {
  /** The session that commands answer from now. */
  open(): Promise<Session>;
  /** Called before each command, which may ask for a newer session. */
  prepare?(command: Command): Promise<void>;
  /** Runs each command. */
  around?(command: Command, work: () => Promise<void>): Promise<void>;
  close?(): Promise<void>;
  /** With a debugger there may be no program for a while, so a failure to open does not end the run. */
  readonly debugger?: Debugger;
  /** An error that ends the run. */
  readonly fatalError?: unknown;
}

export function argumentsOf({ name, command, words }: CommandStatement): ParsedArguments {
  return parseArguments(name, command.parameters, words);
}

/** Runs commands one after another on one dump. A command that fails is reported, and the next one runs. */
export class CommandRunner implements Host {
  /** The view that writes to stdout. */
  readonly view: View;
  readonly transcript: FileTranscript;
  /** Printed before each error, to name the script or the thread that the command ran in. */
  errorPrefix?: string;
  private session?: Promise<Session>;
  /** What stdin is being read for, such as "commands". It cannot be read for two purposes. */
  stdinPurpose?: string;
  /** Why the dump could not be opened. This error ends the run. */
  private dumpFailure?: unknown;
  /** Why the runtime could not be opened. This error is reported only once. */
  private runtimeFailure?: OpenError;

  constructor(
    private readonly target: string | SessionSource | undefined,
    private readonly options: Options,
    private readonly terminal: Terminal,
    readonly reporter: TerminalReporter,
  ) {
    this.transcript = new FileTranscript(typeof target === 'string' ? target : undefined, reporter);
    reporter.onMessage = (text) => this.transcript.log(text);
    const sink = new Sink((bytes) => {
      if (terminal.isTerminal.out) reporter.clearProgress();
      terminal.writeOut(bytes);
      this.transcript.log(bytes);
    });
    this.view = {
      sink,
      format: options.format,
      hasColour: hasColour(terminal, 'out'),
      showsProgress: options.showsProgress && terminal.isTerminal.error,
    };
  }

  get debugger(): Debugger | undefined {
    return this.source?.debugger;
  }

  private get source(): SessionSource | undefined {
    return typeof this.target === 'object' ? this.target : undefined;
  }

  /** Throws OpenError if the dump cannot be opened. */
  openSession(): Promise<Session> {
    const { target, options, reporter } = this;
    if (target === undefined) throw new UsageError('this command needs a dump: sos <dump> <command>.');
    const fail = (error: unknown): never => {
      this.dumpFailure = error;
      throw error;
    };
    if (typeof target !== 'string') return target.debugger ? target.open() : target.open().catch(fail);
    if (!this.session) reporter.showsProgress = this.view.showsProgress;
    return (this.session ??= import('../../session/session.js')
      .then(({ Session }) => Session.open(target, options, reporter))
      .catch(fail));
  }

  takeStdin(purpose: string): Iterable<string> {
    if (this.stdinPurpose) throw new UsageError(`stdin cannot hold ${purpose}, because it holds ${this.stdinPurpose}.`);
    this.stdinPurpose = purpose;
    return inputLines('stdin', (target) => {
      // The program that writes to stdin may wait for the last answer before it sends the next line.
      this.view.sink.flush();
      return this.terminal.readIn(target);
    });
  }

  /** Runs a command once, or for each address on stdin. */
  async run(statement: CommandStatement, view: View): Promise<void> {
    const { input, fromStdin, hidesProgress } = argumentsOf(statement);
    if (fromStdin === undefined) return this.render(statement, view, [() => input], false, hidesProgress);
    const lines = this.takeStdin(`addresses for ${statement.name}`);
    const inputs = (function* (): Generator<DeferredInput> {
      for (const line of lines) yield () => ({ ...input, [fromStdin]: asAddress(line) });
    })();
    return this.render(statement, view, inputs, true, hidesProgress);
  }

  /** Runs a command many times, for one document or table. */
  repeat(statement: CommandStatement, view: View, inputs: Iterable<DeferredInput>): Promise<void> {
    return this.render(statement, view, inputs, true, false);
  }

  /** Reports what `work` throws, after the output that came before it. */
  async reportingErrors(work: () => Promise<unknown>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (stopsAllCommands(error) || error === this.dumpFailure || error === this.source?.fatalError) throw error;
      this.view.sink.flush();
      // Every .NET command of a run would fail to open the runtime with the same words.
      if (error === this.runtimeFailure) return;
      if (error instanceof OpenError) this.runtimeFailure = error;
      this.reporter.fail(error, this.errorPrefix);
    }
  }

  /** Lets errors and warnings be printed again, because each line at the prompt needs its own answer. */
  forgetMessages(): void {
    this.runtimeFailure = undefined;
    this.reporter.forgetWarnings();
  }

  async close(): Promise<void> {
    this.transcript.close();
    await (await this.session?.catch(() => undefined))?.close();
    await this.source?.close?.();
  }

  private async render(
    { name, command }: CommandStatement,
    { sink, format, hasColour, showsProgress }: View,
    inputs: Iterable<DeferredInput>,
    isRepeated: boolean,
    hidesProgress: boolean,
  ): Promise<void> {
    await this.source?.prepare?.(command);
    // A dump that cannot be opened gives one error and no document, however often the command is repeated.
    await contextFor(this, command);
    const renderer = createRenderer(format, sink, {
      name,
      command,
      isRepeated,
      hasColour,
      completeness: () => this.reporter.statementWarnings.completeness,
    });
    const runOnce = (nextInput: DeferredInput): Promise<void> => {
      this.reporter.stopIfInterrupted();
      const work = (): Promise<void> =>
        executeStreaming(this, command, nextInput(), (outcome) => {
          renderer.render(outcome);
          if (command.status) this.reporter.raiseStatus(command.status(outcome.result, outcome.input));
        });
      return this.source?.around?.(command, work) ?? work();
    };
    this.reporter.showsProgress = showsProgress && !hidesProgress;
    try {
      for (const nextInput of inputs)
        await (isRepeated ? this.reportingErrors(() => runOnce(nextInput)) : runOnce(nextInput));
    } finally {
      renderer.end();
    }
    sink.flush();
    this.reporter.clearProgress();
  }
}
