import { ExitStatus, UsageError } from '../../common/errors.js';
import { suggestion } from '../../common/suggest.js';
import { VERSION } from '../../common/version.js';
import { extractOptions, globalOptionLength, OPTIONS } from '../options/global-options.js';
import { SUBCOMMANDS, type SubcommandWords } from '../subcommands/registry.js';
import type { Subcommand } from '../subcommands/subcommand.js';
import type { Terminal } from '../terminal/terminal.js';
import type { TerminalReporter } from '../terminal/terminal-reporter.js';

/** Gives the exit status. */
export async function runSubcommand(
  { name, words }: SubcommandWords,
  terminal: Terminal,
  reporter: TerminalReporter,
): Promise<number> {
  const subcommand = (await SUBCOMMANDS[name].load()).default;
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  const { operands, given, globals } = sortWords(name, subcommand, words.slice(0, end));
  const { options } = extractOptions(globals, {
    dacTimeoutMs: Number(terminal.environment.SOS_DAC_TIMEOUT_MS) || undefined,
  });
  if (options.wantsVersion || options.wantsHelp) {
    const text = options.wantsVersion
      ? `${VERSION}\n`
      : await (await import('./usage.js')).subcommandUsage(name, subcommand);
    terminal.writeOut(Buffer.from(text));
    return ExitStatus.done;
  }
  reporter.showsProgress = options.showsProgress && terminal.isTerminal.error;
  try {
    return await subcommand.run({ operands, passed: words.slice(end + 1), given, options, terminal, reporter });
  } finally {
    reporter.clearProgress();
  }
}

function sortWords(
  subcommandName: string,
  { options }: Subcommand,
  words: readonly string[],
): { operands: string[]; given: Record<string, string>; globals: string[] } {
  const [operands, globals]: string[][] = [[], []];
  const given: Record<string, string> = {};
  for (let index = 0; index < words.length; index++) {
    const word = words[index];
    const [, flag = '', attached] = (/^(--?[^=]+)(?:=(.*))?$/s.exec(word) ?? []) as (string | undefined)[];
    const own = Object.entries(options).find(
      ([name, { short }]) => flag.toLowerCase() === `--${name}` || (short !== undefined && flag === `-${short}`),
    );
    if (own) {
      const [name, { placeholder }] = own;
      if (!placeholder && attached !== undefined) throw new UsageError(`${flag} takes no value.`);
      const value = placeholder ? (attached ?? words.at(++index)) : '';
      if (value === undefined || (placeholder && !value))
        throw new UsageError(`${flag} needs a value: ${placeholder}.`);
      given[name] = value;
    } else if (globalOptionLength(word) > 0) {
      globals.push(...words.slice(index, index + globalOptionLength(word)));
      index += globalOptionLength(word) - 1;
    } else if (flag) {
      const known = Object.keys({ ...OPTIONS, ...options }).map((name) => `--${name}`);
      const hint = suggestion(flag, known) || ` "sos ${subcommandName} --help" shows the form.`;
      throw new UsageError(`unknown option ${flag}.${hint}`);
    } else {
      operands.push(word);
    }
  }
  return { operands, given, globals };
}
