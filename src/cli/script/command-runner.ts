import { contextFor, executeStreaming, type Host } from '../../commands/execute.js';
import { type Input, type ParsedArguments, parseArguments } from '../../commands/framework/arguments.js';
import { asAddress } from '../../commands/framework/parameters.js';
import { OpenError, UsageError } from '../../common/errors.js';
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

/** Gives the input of one of the runs of a repeated command. */
export type Turn = () => Input;

export function argumentsOf({ name, command, words }: CommandStatement): ParsedArguments {
  return parseArguments(name, command.parameters, words);
}

/** Runs commands one after another on one dump. A command that fails is reported, and the next one runs. */
export class CommandRunner implements Host {
  /** The view that writes to stdout. */
  readonly view: View;
  readonly transcript: FileTranscript;
  /** What an error is about, where the command does not know: the thread of a loop. */
  subject?: string;
  private session?: Promise<Session>;
  /** Who has stdin: it cannot serve twice. */
  stdinUser?: string;
  /** Without the dump no command can run. */
  private dumpFailure?: unknown;
  private openFailure?: OpenError;

  constructor(
    private readonly dumpPath: string | undefined,
    private readonly options: Options,
    private readonly terminal: Terminal,
    readonly reporter: TerminalReporter,
  ) {
    this.transcript = new FileTranscript(dumpPath, reporter);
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

  /** Throws OpenError if the dump cannot be opened. */
  openSession(): Promise<Session> {
    const { dumpPath, options, reporter } = this;
    if (dumpPath === undefined) throw new UsageError('this command needs a dump: sos <dump> <command>.');
    if (!this.session) reporter.showsProgress = this.view.showsProgress;
    return (this.session ??= import('../../session/session.js')
      .then(({ Session }) => Session.open(dumpPath, options, reporter))
      .catch((error: unknown) => {
        this.dumpFailure = error;
        throw error;
      }));
  }

  takeStdin(user: string): Iterable<string> {
    if (this.stdinUser) throw new UsageError(`stdin cannot hold ${user}, because it holds ${this.stdinUser}.`);
    this.stdinUser = user;
    return inputLines('stdin', (target) => {
      // Whoever writes the next line may be waiting for the answer to the last.
      this.view.sink.flush();
      return this.terminal.readIn(target);
    });
  }

  /** Runs a command once, or for each address on stdin. */
  async run(statement: CommandStatement, view: View): Promise<void> {
    const { input, fromStdin, hidesProgress } = argumentsOf(statement);
    if (fromStdin === undefined) return this.render(statement, view, [() => input], false, hidesProgress);
    const lines = this.takeStdin(`addresses for ${statement.name}`);
    const turns = (function* (): Generator<Turn> {
      for (const line of lines) yield () => ({ ...input, [fromStdin]: asAddress(line) });
    })();
    return this.render(statement, view, turns, true, hidesProgress);
  }

  /** Runs a command many times, for one document or table. */
  repeat(statement: CommandStatement, view: View, turns: Iterable<Turn>): Promise<void> {
    return this.render(statement, view, turns, true, false);
  }

  /** Reports what `work` throws, after the output that came before it. */
  async reporting(work: () => Promise<unknown>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (stopsAllCommands(error) || error === this.dumpFailure) throw error;
      this.view.sink.flush();
      // Every .NET command of a run would fail to open the runtime with the same words.
      if (error === this.openFailure) return;
      if (error instanceof OpenError) this.openFailure = error;
      this.reporter.fail(error, this.subject);
    }
  }

  /** At the prompt each line is answered, even with the words that an earlier one got. */
  forgetMessages(): void {
    this.openFailure = undefined;
    this.reporter.forgetWarnings();
  }

  async close(): Promise<void> {
    this.transcript.close();
    await (await this.session?.catch(() => undefined))?.close();
  }

  private async render(
    { name, command }: CommandStatement,
    { sink, format, hasColour, showsProgress }: View,
    turns: Iterable<Turn>,
    isRepeated: boolean,
    hidesProgress: boolean,
  ): Promise<void> {
    // A dump that cannot be opened gives one error and no document, however many turns there are.
    await contextFor(this, command);
    const renderer = createRenderer(format, sink, {
      name,
      command,
      isRepeated,
      hasColour,
      completeness: () => this.reporter.said.completeness,
    });
    const runOnce = (turn: Turn): Promise<void> => {
      this.reporter.stopIfInterrupted();
      return executeStreaming(this, command, turn(), (outcome) => {
        renderer.render(outcome);
        if (command.status) this.reporter.raise(command.status(outcome.result, outcome.input));
      });
    };
    this.reporter.showsProgress = showsProgress && !hidesProgress;
    try {
      for (const turn of turns) await (isRepeated ? this.reporting(() => runOnce(turn)) : runOnce(turn));
    } finally {
      renderer.end();
    }
    sink.flush();
    this.reporter.clearProgress();
  }
}
