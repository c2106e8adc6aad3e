import { type ParsedArguments, parseArguments } from '../commands/framework/arguments.js';
import type { Command } from '../commands/framework/command.js';
import { asAddress } from '../commands/framework/parameters.js';
import { findCommand } from '../commands/registry.js';
import { OpenError, UsageError } from '../common/errors.js';
import { createRenderer } from '../output/create-renderer.js';
import { Sink } from '../output/sink.js';
import type { Session } from '../session/session.js';
import { inputLines } from './input-lines.js';
import type { Options } from './options.js';
import { ClosedPipe, type Terminal } from './terminal.js';
import { hasColour, type TerminalReporter } from './terminal-reporter.js';
import type { CommandWords } from './words.js';

/** A command with its arguments checked. */
export interface Invocation extends ParsedArguments {
  readonly name: string;
  readonly command: Command;
}

export async function prepare([word, ...args]: CommandWords): Promise<Invocation> {
  const entry = findCommand(word);
  const [name] = entry.names;
  const command = (await entry.load()).default;
  return { name, command, ...parseArguments(name, command.parameters, args) };
}

/** Runs commands one after another on one dump. A command that fails is reported, and the next one runs. */
export class CommandRunner {
  private readonly sink: Sink;
  private session?: Promise<Session>;
  /** Who has stdin: it cannot serve twice. */
  private stdinUser?: string;
  private openFailure?: OpenError;

  constructor(
    private readonly dumpPath: string | undefined,
    private readonly options: Options,
    private readonly terminal: Terminal,
    private readonly reporter: TerminalReporter,
  ) {
    this.sink = new Sink((bytes) => {
      if (terminal.isTerminal.out) reporter.clearProgress();
      terminal.writeOut(bytes);
    });
  }

  /** Throws OpenError if the dump cannot be opened. */
  openSession(): Promise<Session> {
    const { dumpPath, options, reporter } = this;
    if (dumpPath === undefined) throw new UsageError('this command needs a dump: sos <dump> <command>.');
    reporter.showsProgress = this.wantsProgress();
    return (this.session ??= import('../session/session.js').then(({ Session }) =>
      Session.open(dumpPath, options, reporter),
    ));
  }

  takeStdin(user: string): Iterable<string> {
    if (this.stdinUser) throw new UsageError(`stdin cannot hold ${user}, because it holds ${this.stdinUser}.`);
    this.stdinUser = user;
    return inputLines((target) => {
      // Whoever writes the next line may be waiting for the answer to the last.
      this.sink.flush();
      return this.terminal.readIn(target);
    });
  }

  async run(invocation: Invocation): Promise<void> {
    const { name, command, input, fromStdin } = invocation;
    const session = command.needs === 'nothing' ? undefined : await this.openSession();
    await this.reporting(async () => {
      const lines = fromStdin === undefined ? [] : this.takeStdin(`addresses for ${name}`);
      const context = { session, clr: command.needs === 'runtime' ? await session?.openRuntime() : undefined };
      const rendering = {
        name,
        command,
        isRepeated: fromStdin !== undefined,
        hasColour: hasColour(this.terminal, 'out'),
      };
      const renderer = createRenderer(this.options.format, this.sink, rendering);
      const runOnce = async (given: Invocation['input']): Promise<void> =>
        renderer.render({ result: await command.run(given, context), input: given });
      this.reporter.showsProgress = this.wantsProgress() && !invocation.hidesProgress;
      try {
        if (fromStdin === undefined) return await runOnce(input);
        for (const line of lines) await this.reporting(() => runOnce({ ...input, [fromStdin]: asAddress(line) }));
      } finally {
        renderer.end();
      }
    });
    this.sink.flush();
    this.reporter.clearProgress();
  }

  /** Reports what `work` throws, after the output that came before it. */
  async reporting(work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (error instanceof ClosedPipe) throw error;
      this.sink.flush();
      // Every .NET command of a run would fail to open the runtime with the same words.
      if (error === this.openFailure) return;
      if (error instanceof OpenError) this.openFailure = error;
      this.reporter.fail(error);
    }
  }

  async close(): Promise<void> {
    await (await this.session?.catch(() => undefined))?.close();
  }

  private wantsProgress(): boolean {
    return this.options.showsProgress && this.terminal.isTerminal.error;
  }
}
