import type { InputOf, Parameters, Parser } from '../../commands/framework/parameters.js';
import { UsageError } from '../../common/errors.js';
import type { DebugRequest } from '../options/debug-request.js';
import type { GlobalOptionName, Options } from '../options/global-options.js';
import type { Terminal } from '../terminal/terminal.js';
import type { TerminalReporter } from '../terminal/terminal-reporter.js';

/** The longest that a timer of Node can wait. */
const MOST_SECONDS = 2_147_483;

export interface SubcommandContext {
  readonly options: Options;
  readonly terminal: Terminal;
  readonly reporter: TerminalReporter;
}

/** A form of `sos` that does not start with a dump. Its name, usage and summary are in the registry. */
export interface Subcommand<P extends Parameters = Parameters> {
  /** Further lines of its help. */
  readonly details?: readonly string[];
  /** Flags by name, and arguments in their order. A flag named `format` takes the place of the global option. */
  readonly parameters: P;
  /** The error for too few or too many arguments. The usage follows it. */
  readonly wrongArguments: string;
  /** The global options that its help lists; by default all. */
  readonly globalOptions?: readonly GlobalOptionName[];
  /** Returns the exit status, or a request that is then run as the commands for a dump are. */
  run(input: InputOf<P>, context: SubcommandContext): Promise<number | DebugRequest>;
}

export function defineSubcommand<P extends Parameters>(subcommand: Subcommand<P>): Subcommand<P> {
  return subcommand;
}

export const asSeconds: Parser<number> = (word) => {
  const seconds = /^\d*\.?\d+$/.test(word) ? Number(word) : 0;
  if (seconds === 0 || seconds > MOST_SECONDS)
    throw new UsageError(`"${word}" is not a number of seconds above 0 and up to ${MOST_SECONDS}`);
  return seconds;
};

/** An unset shell variable gives an empty word, which must not be taken for the current folder. */
export const asPath: Parser<string> = (word) => {
  if (word === '') throw new UsageError('the path is empty');
  return word;
};
