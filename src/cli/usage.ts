import yargs, { type Argv } from 'yargs';
import { UsageError } from '../common/errors.js';
import { OPTIONS } from './options.js';
import { type OwnOption, type Subcommand, SUBCOMMANDS } from './subcommands/registry.js';

// This file loads yargs, so it is itself loaded only when needed.

const FORM_WIDTH = 40;
const FORMS = [
  ['<dump> [options] !command args [!command args]...', ''],
  ['<dump> [options]', 'A prompt; or one command per line of stdin'],
  ['analyze <dump> -c "command"', 'As in dotnet-dump; -c is repeatable'],
  ...Object.entries(SUBCOMMANDS).map(([name, { form, summary }]) => [`${name} ${form}`, summary]),
  ['help [command]', 'List the commands, or explain one'],
].map(([form, summary]) => `sos ${form.padEnd(FORM_WIDTH)}${summary}`.trimEnd());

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
  const help = await describing(OPTIONS)
    .example('sos app.dmp dumpheap -stat', 'Totals by type (the first ! may be left out)')
    .example('sos app.dmp dumpheap -type Order -short | sos app.dmp dumpobj -', 'Every Order, with its fields')
    .getHelp();
  return `A post-mortem analyzer for .NET dumps.\n\n${FORMS.join('\n')}\n\n${help}\n`;
}

/** The words after `analyze`. */
export function parseAnalyze(words: readonly string[]): { dump: string; commands: string[] } {
  const parsed = parser(words)
    .option('command', { alias: 'c', type: 'string', array: true, requiresArg: true, default: [] })
    .demandCommand(1, 1, 'analyze needs a dump', 'analyze takes one dump, and its commands after -c')
    .strictOptions()
    .parseSync();
  return { dump: String(parsed._[0]), commands: parsed.command };
}
