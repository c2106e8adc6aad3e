import { oneOf, type Parser } from '../../commands/framework/parameters.js';
import { UsageError } from '../../common/errors.js';
import { type Format, FORMATS } from '../../output/renderer.js';
import type { SessionOptions } from '../../session/session.js';

export interface Options extends SessionOptions {
  readonly format: Format;
  readonly showsProgress: boolean;
  readonly wantsHelp?: boolean;
  readonly wantsVersion?: boolean;
}

interface OptionDeclaration {
  readonly help: string;
  /** An option without one takes no value. */
  readonly placeholder?: string;
  readonly apply: (value: string, before: Options) => Partial<Options>;
}

const among = <T extends string>(choices: readonly T[]): Parser<T> =>
  oneOf(Object.fromEntries(choices.map((choice) => [choice, choice])));

/** The options that may stand anywhere on the command line. */
export const OPTIONS: Readonly<Record<string, OptionDeclaration>> = {
  format: {
    placeholder: FORMATS.join('|'),
    help: 'How results are printed',
    apply: (value) => ({ format: among(FORMATS)(value) }),
  },
  json: { help: 'Short for --format json', apply: () => ({ format: 'json' }) },
  engine: {
    placeholder: 'auto|builtin|dac',
    help: "Who reads the runtime: sos itself, or Microsoft's DAC. auto takes builtin where it knows the runtime",
    apply: (value) => ({ engine: among(['auto', 'builtin', 'dac'] as const)(value) }),
  },
  dac: { placeholder: 'PATH', help: 'The DAC to load, or its folder', apply: (value) => ({ dacPath: value }) },
  binaries: {
    placeholder: 'DIR',
    help: 'Where assemblies, PDBs and the runtime are; repeatable',
    apply: (value, { binaries }) => ({ binaries: [...binaries, value] }),
  },
  'symbol-server': {
    placeholder: 'URL',
    help: 'Fetch missing assemblies, PDBs and DACs from here; repeatable. It replaces _NT_SYMBOL_PATH',
    apply: (value, { symbolServer = [] }) => ({ symbolServer: [symbolServer, value].flat() }),
  },
  'no-progress': { help: 'Show no progress on a terminal', apply: () => ({ showsProgress: false }) },
  help: { help: 'Show this help, or that of the command named', apply: () => ({ wantsHelp: true }) },
  version: { help: 'Show the version of sos', apply: () => ({ wantsVersion: true }) },
};

const DEFAULTS: Options = { format: 'text', engine: 'auto', binaries: [], showsProgress: true };

/** Takes the options out of the words. This is not left to yargs, which would take SOS's `-stat` for four options. */
export function extractOptions(
  words: readonly string[],
  defaults: Partial<Options> = {},
): { options: Options; rest: string[] } {
  let options: Options = { ...DEFAULTS, ...defaults };
  const rest: string[] = [];
  for (let index = 0; index < words.length; index++) {
    const word = words[index] === '-h' && rest.length < 2 ? '--help' : words[index];
    const [, name = '', attached] = (/^--([\w-]+)(?:=(.*))?$/s.exec(word) ?? []) as (string | undefined)[];
    if (!Object.hasOwn(OPTIONS, name.toLowerCase())) {
      rest.push(word);
      continue;
    }
    const { placeholder, apply } = OPTIONS[name.toLowerCase()];
    if (!placeholder && attached !== undefined) throw new UsageError(`--${name} takes no value.`);
    const value = placeholder ? (attached ?? words.at(++index)) : '';
    if (value === undefined) throw new UsageError(`--${name} needs a value: ${placeholder}.`);
    try {
      options = { ...options, ...apply(value, options) };
    } catch (error) {
      throw error instanceof UsageError ? new UsageError(`--${name}: ${error.message}.`) : error;
    }
  }
  return { options, rest };
}

/** How many words a global option takes up; 0 for any other word. */
export function globalOptionLength(word: string): number {
  const name = word === '-h' ? 'help' : (/^--([\w-]+)/.exec(word)?.[1].toLowerCase() ?? '');
  if (!Object.hasOwn(OPTIONS, name)) return 0;
  return OPTIONS[name].placeholder && !word.includes('=') ? 2 : 1;
}
