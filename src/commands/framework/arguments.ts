import { UsageError } from '../../common/errors.js';
import { suggestion } from '../../common/suggest.js';
import { asAddress, asAddressOrName, type Parameter, type Parameters } from './parameters.js';
import { PendingAddress, RegisterInAddress } from './register-addresses.js';

type Entry = [name: string, parameter: Parameter<unknown>];

/** `order.Buyer`, `$exception`, `(face)` or `7f294d835040.Buyer` */
const EXPRESSION = /^(\(|\$exception|[\p{L}_][\p{L}\p{N}_]*($|[.[<!]|::)|\w+[.[])/u;

/** An expression in place of an address. It stands in a command's input until there is a frame to evaluate it in. */
export class PendingExpression {
  constructor(
    readonly word: string,
    /** What is wrong with the word if it proves to be no expression either. */
    readonly objection: string,
  ) {}
}

export interface ParsedArguments {
  readonly input: Readonly<Record<string, unknown>>;
  /** The parameter that was given as `-`. */
  readonly fromStdin?: string;
  readonly hidesProgress: boolean;
}

/** `dumpobj [-nofields] <object>` */
export function usageOf(command: string, parameters: Parameters): string {
  const parts = Object.entries(parameters).map(([name, { kind, placeholder, isRequired }]) => {
    if (kind === 'flag') return `[-${name}${placeholder ? ` ${placeholder}` : ''}]`;
    return isRequired ? `<${name}>` : `[${name}]`;
  });
  return [command, ...parts].join(' ');
}

/** Flags ignore case and take one dash or two, as SOS's two families of commands differ in that. */
export function parseArguments(command: string, parameters: Parameters, words: readonly string[]): ParsedArguments {
  const entries = Object.entries(parameters);
  const openArguments = entries.filter(([, { kind }]) => kind === 'argument');
  const given = new Map<string, unknown>();
  let fromStdin: string | undefined;
  let hidesProgress = false;
  const fail = (problem: string): never => {
    throw new UsageError(`${command}: ${problem}\nUsage: ${usageOf(command, parameters)}`);
  };

  const assign = ([name, parameter]: Entry, word: string): void => {
    const label = parameter.kind === 'flag' ? `-${name}` : name;
    if (given.has(name)) fail(`${label} is given twice.`);
    if (word === '-' && (parameter.parse === asAddress || parameter.parse === asAddressOrName)) {
      if (fromStdin) fail('only one address can come from stdin.');
      fromStdin = name;
      return void given.set(name, undefined);
    }
    try {
      given.set(name, parameter.parse(word));
    } catch (error) {
      if (error instanceof RegisterInAddress) return void given.set(name, new PendingAddress(word, parameter.parse));
      if (!(error instanceof UsageError)) throw error;
      if (parameter.kind === 'argument' && parameter.parse === asAddress && EXPRESSION.test(word))
        return void given.set(name, new PendingExpression(word, `${command}: ${label}: ${error.message}`));
      fail(`${label}: ${error.message}.`);
    }
  };

  for (const rest = [...words]; rest.length > 0;) {
    const word = rest.shift() ?? '';
    const [, flagName, attached] = (/^(?:--?|\/(?=\w$))([a-z][\w-]*)(?:=(.*))?$/is.exec(word) ?? []) as (
      string | undefined
    )[];
    if (flagName === undefined || (word.startsWith('/') && openArguments.at(0)?.[1].takesSlash)) {
      assign(openArguments.shift() ?? fail(`did not expect "${word}".`), word);
      continue;
    }
    const entry = findFlag(parameters, flagName);
    if (entry && !entry[1].placeholder)
      assign(entry, attached === undefined ? '' : fail(`-${entry[0]} takes no value.`));
    else if (entry)
      assign(entry, attached ?? rest.shift() ?? fail(`-${entry[0]} needs a value: ${entry[1].placeholder}.`));
    else if (flagName.toLowerCase() === 'noprogress') hidesProgress = true;
    // `/d` asks for WinDbg's hyperlinks, and lingers in commands that people paste.
    else if (word !== '/d') fail(`unknown flag ${word}.${suggestion(`-${flagName}`, flagNames(entries))}`);
  }

  const missing = openArguments.find(([, { isRequired }]) => isRequired);
  if (missing) fail(`<${missing[0]}> is missing.`);
  const input = Object.fromEntries(
    entries.map(([name, { absent }]) => [name, given.has(name) ? given.get(name) : absent]),
  );
  return { input, fromStdin, hidesProgress };
}

export function findFlag(parameters: Parameters, wanted: string): Entry | undefined {
  return Object.entries(parameters).find(
    ([name, { kind, aliases = [] }]) =>
      kind === 'flag' && [name, ...aliases].some((known) => known.toLowerCase() === wanted.toLowerCase()),
  );
}

function flagNames(entries: readonly Entry[]): string[] {
  return entries.filter(([, { kind }]) => kind === 'flag').map(([name]) => `-${name}`);
}
