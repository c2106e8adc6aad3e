import yargs, { type Argv } from 'yargs';
import { UsageError } from '../common/errors.js';
import { OPTIONS } from './options.js';

// This file loads yargs, so it is itself loaded only when needed.

const FORMS = [
  'sos <dump> [options] !command args [!command args]...',
  'sos <dump> [options]              one command per line of stdin',
  'sos analyze <dump> -c "command"   as in dotnet-dump; -c is repeatable',
  'sos help [command]                list the commands, or explain one',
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

export async function usageText(): Promise<string> {
  const options = Object.entries(OPTIONS).map(
    ([name, { placeholder, help }]) => [placeholder ? `${name} ${placeholder}` : name, { describe: help }] as const,
  );
  const help = await parser([])
    .usage(`A post-mortem analyzer for .NET dumps.\n\n${FORMS.join('\n')}`)
    .options(Object.fromEntries(options))
    .example('sos app.dmp dumpheap -stat', 'Totals by type (the first ! may be left out)')
    .example('sos app.dmp dumpheap -type Order -short | sos app.dmp dumpobj -', 'Every Order, with its fields')
    .wrap(120)
    .getHelp();
  return `${help}\n`;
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
