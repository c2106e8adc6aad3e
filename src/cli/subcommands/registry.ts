import { OPTIONS, type Options } from '../options.js';
import type { Terminal } from '../terminal.js';
import type { TerminalReporter } from '../terminal-reporter.js';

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

interface SubcommandEntry {
  /** What follows the name. */
  readonly form: string;
  readonly summary: string;
  readonly load: () => Promise<{ default: Subcommand }>;
}

export const SUBCOMMANDS: Readonly<Record<string, SubcommandEntry>> = {
  triage: {
    form: '<dump or folder>...',
    summary: 'Tell why each process crashed or hung, and where',
    load: () => import('./triage/triage.js'),
  },
  diff: {
    form: '<before> <after>',
    summary: 'Show which types grew between two dumps, and what holds them',
    load: () => import('./diff.js'),
  },
  run: {
    form: '[options] -- <program> args',
    summary: 'Run a program, and triage it if it crashes or hangs',
    load: () => import('./run/run.js'),
  },
  collect: {
    form: '<pid> -o <file>',
    summary: 'Take a dump of a running .NET process',
    load: () => import('./collect.js'),
  },
  ps: { form: '', summary: 'List the running .NET processes', load: () => import('./ps.js') },
};

export interface SubcommandWords {
  readonly name: string;
  /** All the other words. */
  readonly words: readonly string[];
}

/** The subcommand that the first word after the global options names. `help run` is `run --help`. */
export function findSubcommand(argv: readonly string[]): SubcommandWords | undefined {
  const at = skipOptions(argv, 0);
  const isHelp = argv.at(at) === 'help';
  const nameAt = isHelp ? skipOptions(argv, at + 1) : at;
  const name = argv.at(nameAt);
  if (name === undefined || !Object.hasOwn(SUBCOMMANDS, name)) return undefined;
  return { name, words: isHelp ? ['--help'] : argv.toSpliced(nameAt, 1) };
}

/** How many words a global option takes up; 0 for any other word. */
export function globalOptionLength(word: string): number {
  const name = word === '-h' ? 'help' : (/^--([\w-]+)/.exec(word)?.[1].toLowerCase() ?? '');
  if (!Object.hasOwn(OPTIONS, name)) return 0;
  return OPTIONS[name].placeholder && !word.includes('=') ? 2 : 1;
}

function skipOptions(argv: readonly string[], from: number): number {
  let at = from;
  while (at < argv.length && globalOptionLength(argv[at]) > 0) at += globalOptionLength(argv[at]);
  return at;
}
