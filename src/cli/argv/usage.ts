import yargs, { type Argv } from 'yargs';
import { UsageError } from '../../common/errors.js';
import { OPTIONS } from '../options/global-options.js';
import { SUBCOMMANDS } from '../subcommands/registry.js';
import type { OwnOption, Subcommand } from '../subcommands/subcommand.js';

// This file loads yargs, so it is itself loaded only when needed.

const FORM_WIDTH = 40;
const FORMS = [
  ...Object.entries(SUBCOMMANDS).map(([name, { form, summary }]) => [`${name} ${form}`, summary]),
  ['<dump> command args [!command args]...', 'Run SOS commands, such as dumpheap, clrstack and gcroot'],
  ['<dump>', 'A prompt; or one command per line of stdin'],
  ['[analyze] <dump> -c "command"', 'As in dotnet-dump; -c is repeatable'],
  ['help [command]', 'List the commands, or explain a command or one of these forms'],
].map(([form, summary]) => `sos ${form.padEnd(FORM_WIDTH)}${summary}`.trimEnd());

const EXAMPLES = [
  'Examples:',
  'sos triage app.dmp --binaries ./publish                           # what went wrong; the PDBs give source lines',
  'sos app.dmp dumpheap -stat                                        # totals by type',
  "sos app.dmp '!clrthreads' '!clrstack -all'                        # several commands; quote ! from the shell",
  'sos app.dmp dumpheap -type Order -short | sos app.dmp dumpobj -   # every Order, with its fields',
];

function parser(words: readonly string[]): Argv {
  return yargs(words)
    .scriptName('sos')
    .locale('en')
    .help(false)
    .version(false)
    .exitProcess(false)
    .parserConfiguration({ 'greedy-arrays': false, 'parse-positional-numbers': false })
    .fail((message: string) => {
      throw new UsageError(`${message}. "sos --help" shows the forms.`);
    });
}

function describing(options: Readonly<Record<string, OwnOption>>): Argv {
  const described = Object.entries(options).map(
    ([name, { placeholder, help, short }]) =>
      [placeholder ? `${name} ${placeholder}` : name, { describe: help, alias: short }] as const,
  );
  return parser([]).options(Object.fromEntries(described)).wrap(120);
}

export async function subcommandUsage(name: string, subcommand: Subcommand): Promise<string> {
  const { form, summary } = SUBCOMMANDS[name];
  const { details = [], options, globalOptions = Object.keys(OPTIONS) } = subcommand;
  const inherited = globalOptions
    .filter((option) => !Object.hasOwn(options, option))
    .map((option) => [option, OPTIONS[option]] as const);
  const usage = [`sos ${name} ${form}`.trimEnd(), '', `${summary}.`, ...details].join('\n');
  return `${usage}\n\n${await describing({ ...options, ...Object.fromEntries(inherited) }).getHelp()}\n`;
}

export async function usageText(): Promise<string> {
  const options = await describing(OPTIONS).getHelp();
  const parts = ['A post-mortem analyzer for .NET dumps.', FORMS.join('\n'), options, EXAMPLES.join('\n  ')];
  return `${parts.join('\n\n')}\n`;
}

/** A dump and its `-c` options, with or without `analyze` before them. */
export function parseAnalyze(all: readonly string[]): { dump: string; commands: string[] } {
  const [form, words] = all[0] === 'analyze' ? ['analyze', all.slice(1)] : ['sos', all];
  const parsed = parser(words)
    .option('command', { alias: 'c', type: 'string', array: true, requiresArg: true, default: [] })
    .demandCommand(1, 1, `${form} needs a dump`, `${form} takes one dump, and each command after a -c`)
    .strictOptions()
    .parseSync();
  return { dump: String(parsed._[0]), commands: parsed.command };
}
