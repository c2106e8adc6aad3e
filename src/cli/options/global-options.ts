import { GivenArguments } from '../../commands/framework/arguments.js';
import { asText, choice, flag, option, type Parameters, repeatable } from '../../commands/framework/parameters.js';
import { type Format, FORMATS } from '../../output/renderer.js';
import type { SessionOptions } from '../../session/session.js';
import type { Terminal } from '../terminal/terminal.js';

export interface Options extends SessionOptions {
  readonly format: Format;
  readonly showsProgress: boolean;
  readonly wantsHelp?: boolean;
  readonly wantsVersion?: boolean;
}

/** The options that may stand anywhere on the command line. */
export const GLOBAL_OPTIONS = {
  format: choice(FORMATS, 'How results are printed'),
  json: flag('Short for --format json'),
  engine: choice(
    ['auto', 'builtin', 'dac'],
    "Who reads the runtime: sos itself, or Microsoft's DAC. auto takes builtin where it knows the runtime",
  ),
  dac: option('PATH', asText, 'The DAC to load, or its folder'),
  binaries: repeatable(option('DIR', asText, 'Where assemblies, PDBs and the runtime are; repeatable')),
  'symbol-server': repeatable(
    option('URL', asText, 'Fetch missing assemblies, PDBs and DACs from here; repeatable. It replaces _NT_SYMBOL_PATH'),
  ),
  'no-progress': flag('Show no progress on a terminal'),
  help: flag('Show this help, or that of the command named', 'h'),
  version: flag('Show the version of sos'),
};

export type GlobalOptionName = keyof typeof GLOBAL_OPTIONS;

export function defaultOptions(environment: Terminal['environment'] = {}): Options {
  const dacTimeoutMs = Number(environment.SOS_DAC_TIMEOUT_MS) || undefined;
  return { format: 'text', engine: 'auto', binaries: [], showsProgress: true, dacTimeoutMs };
}

/** Adds the given options to `before`. With `hasOwnFormat`, `--format` belongs to a subcommand and is left out. */
export function optionsFrom(given: GivenArguments, before: Options, hasOwnFormat = false): Options {
  const { format, ...others } = GLOBAL_OPTIONS;
  const values = given.valuesOf(others);
  const namedFormat = hasOwnFormat ? undefined : given.valuesOf({ format }).format;
  const isJson = values.json && (!namedFormat || given.names.indexOf('json') > given.names.indexOf('format'));
  const servers = [before.symbolServer ?? [], values['symbol-server']].flat();
  return {
    ...before,
    format: isJson ? 'json' : (namedFormat ?? before.format),
    engine: values.engine ?? before.engine,
    dacPath: values.dac ?? before.dacPath,
    binaries: [...before.binaries, ...values.binaries],
    symbolServer: servers.length > 0 ? servers : undefined,
    showsProgress: before.showsProgress && !values['no-progress'],
    wantsHelp: values.help || before.wantsHelp,
    wantsVersion: values.version || before.wantsVersion,
  };
}

/** Takes the global options out of the words. The `rest` are the dump and the commands, with flags of their own. */
export function extractOptions(
  words: readonly string[],
  before: Options = defaultOptions(),
): { options: Options; rest: string[] } {
  const [optionWords, rest]: string[][] = [[], []];
  for (let index = 0; index < words.length;) {
    // After the dump and a command's name, `-h` is the command's to read.
    const length = words[index] === '-h' && rest.length >= 2 ? 0 : globalOptionLength(words[index]);
    if (length === 0) rest.push(words[index++]);
    else optionWords.push(...words.slice(index, (index += length)));
  }
  const given = new GivenArguments({ parameters: GLOBAL_OPTIONS, style: 'unix', explain: (problem) => problem });
  return { options: optionsFrom(given.read(optionWords), before), rest };
}

/** How many words the global option that starts with this word takes up, or 0 if the word is no global option. */
export function globalOptionLength(word: string): number {
  const name = word === '-h' ? 'help' : (/^--([\w-]+)(?:=|$)/.exec(word)?.[1].toLowerCase() ?? '');
  if (!Object.hasOwn(GLOBAL_OPTIONS, name)) return 0;
  return (GLOBAL_OPTIONS as Parameters)[name].placeholder && !word.includes('=') ? 2 : 1;
}
