import { GivenArguments } from '../../commands/framework/arguments.js';
import type { Parameters } from '../../commands/framework/parameters.js';
import { ExitStatus } from '../../common/errors.js';
import { VERSION } from '../../common/version.js';
import type { DebugRequest } from '../options/debug-request.js';
import { defaultOptions, GLOBAL_OPTIONS, optionsFrom } from '../options/global-options.js';
import { SUBCOMMANDS, subcommandUsage, type SubcommandWords } from '../subcommands/registry.js';
import type { Terminal } from '../terminal/terminal.js';
import type { TerminalReporter } from '../terminal/terminal-reporter.js';

/** Returns the exit status, or what is to be debugged. */
export async function runSubcommand(
  { name, words }: SubcommandWords,
  terminal: Terminal,
  reporter: TerminalReporter,
): Promise<number | DebugRequest> {
  const subcommand = (await SUBCOMMANDS[name].load()).default;
  const given = new GivenArguments<Parameters>({
    parameters: { ...GLOBAL_OPTIONS, ...subcommand.parameters },
    style: 'unix',
    explain(problem, kind) {
      if (kind === 'argumentCount')
        return `${subcommand.wrongArguments}: ${subcommandUsage(name)}`.replace(/\.?$/, '.');
      return kind === 'unknownFlag' ? `${problem} "sos ${name} --help" shows the form.` : problem;
    },
  }).read(words);
  const options = optionsFrom(given, defaultOptions(terminal.environment), 'format' in subcommand.parameters);
  if (options.wantsVersion || options.wantsHelp) {
    if (options.wantsVersion) terminal.writeOut(Buffer.from(`${VERSION}\n`));
    else (await import('./usage.js')).printSubcommandHelp(name, subcommand, terminal, reporter);
    return ExitStatus.done;
  }
  reporter.showsProgress = options.showsProgress && terminal.isTerminal.error;
  try {
    return await subcommand.run(given.input(), { options, terminal, reporter });
  } finally {
    reporter.clearProgress();
  }
}
