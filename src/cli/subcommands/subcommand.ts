import type { Options } from '../options/global-options.js';
import type { Terminal } from '../terminal/terminal.js';
import type { TerminalReporter } from '../terminal/terminal-reporter.js';

export interface OwnOption {
  readonly help: string;
  /** An option without one takes no value. */
  readonly placeholder?: string;
  /** The letter of its short form. */
  readonly short?: string;
}

export interface SubcommandCall {
  /** The words that are no options. */
  readonly operands: readonly string[];
  /** The words after `--`, untouched. */
  readonly passed: readonly string[];
  /** The subcommand's own options that were given; one without a value is `''`. */
  readonly given: Readonly<Record<string, string | undefined>>;
  readonly options: Options;
  readonly terminal: Terminal;
  readonly reporter: TerminalReporter;
}

/** A form of `sos` that does not start with a dump. */
export interface Subcommand {
  /** Lines of its help, below the summary. */
  readonly details?: readonly string[];
  /** One of these hides the global option of the same name. */
  readonly options: Readonly<Record<string, OwnOption>>;
  /** The global options that mean something to it, for its help; by default all. */
  readonly globalOptions?: readonly string[];
  /** Gives the exit status. */
  run(call: SubcommandCall): Promise<number>;
}
