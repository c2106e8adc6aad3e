import { UsageError } from '../../common/errors.js';
import { prefixedHex } from '../../common/hex.js';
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

/** The values of a command's parameters, by name. */
export type Input = Readonly<Record<string, unknown>>;

export interface ParsedArguments {
  readonly input: Input;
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
  const values = new InputBuilder(command, parameters);
  const { fail } = values;
  let fromStdin: string | undefined;
  let hidesProgress = false;

  const assign = (entry: Entry, word: string): void => {
    const [name, { parse }] = entry;
    if (word !== '-' || (parse !== asAddress && parse !== asAddressOrName)) return values.parse(entry, word);
    values.set(entry, undefined);
    if (fromStdin) fail('only one address can come from stdin.');
    fromStdin = name;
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
  return { input: values.finish(), fromStdin, hidesProgress };
}

/** Checks input that a program gives by name and type, with the same parsers as the words of a command line. */
export function typedInput(command: string, parameters: Parameters, given: Input): Input {
  const values = new InputBuilder(command, parameters);
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(parameters, name))
      values.fail(`there is no parameter ${name}.${suggestion(name, Object.keys(parameters))}`);
    const entry: Entry = [name, parameters[name]];
    const { takes } = parameters[name].parse;
    if (value === undefined || (takes === 'switch' && value === false)) continue;
    if (takes === 'switch') values.parse(entry, value === true ? '' : values.fail(`${name} must be true or false.`));
    else if (typeof value === 'string') values.parse(entry, value);
    else if (typeof value === 'number' && takes === 'count') values.parse(entry, String(value));
    else if (takes === 'address' && Number.isInteger(value)) values.parse(entry, prefixedHex(value as number));
    else
      values.fail(`${name} must be ${takes === 'count' ? 'a number' : takes === 'address' ? 'an address' : 'text'}.`);
  }
  return values.finish();
}

class InputBuilder {
  private readonly given = new Map<string, unknown>();

  constructor(
    private readonly command: string,
    private readonly parameters: Parameters,
  ) {}

  readonly fail = (problem: string): never => {
    throw new UsageError(`${this.command}: ${problem}\nUsage: ${usageOf(this.command, this.parameters)}`);
  };

  set(entry: Entry, value: unknown): void {
    if (this.given.has(entry[0])) this.fail(`${labelOf(entry)} is given twice.`);
    this.given.set(entry[0], value);
  }

  parse(entry: Entry, word: string): void {
    this.set(entry, this.valueOf(entry, word));
  }

  finish(): Input {
    const { given } = this;
    const entries = Object.entries(this.parameters);
    const missing = entries.find(([name, { isRequired }]) => isRequired && !given.has(name));
    if (missing) this.fail(`<${missing[0]}> is missing.`);
    return Object.fromEntries(entries.map(([name, { absent }]) => [name, given.has(name) ? given.get(name) : absent]));
  }

  private valueOf(entry: Entry, word: string): unknown {
    const [, { kind, parse }] = entry;
    try {
      return parse(word);
    } catch (error) {
      if (error instanceof RegisterInAddress) return new PendingAddress(word, parse);
      if (!(error instanceof UsageError)) throw error;
      const objection = `${labelOf(entry)}: ${error.message}`;
      if (kind === 'argument' && parse === asAddress && EXPRESSION.test(word))
        return new PendingExpression(word, `${this.command}: ${objection}`);
      return this.fail(`${objection}.`);
    }
  }
}

function labelOf([name, { kind }]: Entry): string {
  return kind === 'flag' ? `-${name}` : name;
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
