// The help of `sos` itself and of its subcommands.
import { describeParameters, explanationText, parameterTable } from '../../commands/framework/explanation.js';
import type { Text } from '../../commands/framework/text.js';
import { defaultOptions, GLOBAL_OPTIONS } from '../options/global-options.js';
import { printResult } from '../subcommands/print-result.js';
import { SUBCOMMANDS, subcommandUsage } from '../subcommands/registry.js';
import type { Subcommand } from '../subcommands/subcommand.js';
import type { Terminal } from '../terminal/terminal.js';
import type { TerminalReporter } from '../terminal/terminal-reporter.js';

const FORM_WIDTH = 40;
const FORMS = [
  ...Object.entries(SUBCOMMANDS).map(([name, { form, summary }]) => [`${name} ${form}`, summary]),
  ['<dump> command args [!command args]...', 'Run SOS commands, such as dumpheap, clrstack and gcroot'],
  ['<dump>', 'A prompt; or one command per line of stdin'],
  ['--pid <pid> [command args]...', 'The same on a running process, with a short pause and no dump'],
  ['[analyze] <dump> -c "command"', 'As in dotnet-dump; -c is repeatable'],
  ['help [command]', 'List the commands, or explain a command or one of these forms'],
].map(([form, summary]) => `sos ${form.padEnd(FORM_WIDTH)}${summary}`.trimEnd());

const EXAMPLES = [
  'sos triage app.dmp --binaries ./publish                           # what went wrong; the PDBs give source lines',
  'sos app.dmp dumpheap -stat                                        # totals by type',
  "sos app.dmp '!clrthreads' '!clrstack -all'                        # several commands; quote ! from the shell",
  'sos app.dmp dumpheap -type Order -short | sos app.dmp dumpobj -   # every Order, with its fields',
];

export function printUsage(terminal: Terminal, reporter: TerminalReporter): void {
  const text = [
    ...['A post-mortem analyzer for .NET dumps.', '', ...FORMS],
    ...['', 'Options:', parameterTable(describeParameters(GLOBAL_OPTIONS, 'unix'))],
    ...['', 'Examples:', ...EXAMPLES.map((example) => `  ${example}`)],
  ];
  print(text, terminal, reporter);
}

export function printSubcommandHelp(
  name: string,
  { details = [], parameters, globalOptions }: Subcommand,
  terminal: Terminal,
  reporter: TerminalReporter,
): void {
  const listed: readonly string[] = globalOptions ?? Object.keys(GLOBAL_OPTIONS);
  const inherited = Object.entries(GLOBAL_OPTIONS).filter(([key]) => listed.includes(key) && !(key in parameters));
  const text = [
    ...explanationText({
      aliases: [],
      summary: SUBCOMMANDS[name].summary,
      usage: subcommandUsage(name),
      details,
      parameters: describeParameters(parameters, 'unix'),
    }),
    ...['', 'Global options:', parameterTable(describeParameters(Object.fromEntries(inherited), 'unix'))],
  ];
  print(text, terminal, reporter);
}

function print(text: Text, terminal: Terminal, reporter: TerminalReporter): void {
  printResult({ options: defaultOptions(), terminal, reporter }, 'help', {}, { text: () => text });
}
