import { globalOptionLength } from '../options/global-options.js';
import type { Subcommand } from './subcommand.js';

interface SubcommandEntry {
  /** The words that follow the subcommand's name in its usage. */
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
    form: '[options] <program> args',
    summary: 'Run a program, and triage it if it crashes or hangs',
    load: () => import('./run/run.js'),
  },
  debug: {
    form: '[options] <program> args',
    summary: 'Debug a program, or with --attach a running process',
    load: () => import('./debug.js'),
  },
  collect: {
    form: '<pid> -o <file>',
    summary: 'Take a dump of a running .NET process',
    load: () => import('./collect.js'),
  },
  ps: { form: '', summary: 'List the running .NET processes', load: () => import('./ps.js') },
};

export function subcommandUsage(name: string): string {
  return `sos ${name} ${SUBCOMMANDS[name].form}`.trimEnd();
}

export interface SubcommandWords {
  readonly name: string;
  /** The words of the command line without the subcommand's name. */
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

function skipOptions(argv: readonly string[], from: number): number {
  let at = from;
  while (at < argv.length && globalOptionLength(argv[at]) > 0) at += globalOptionLength(argv[at]);
  return at;
}
