import { UsageError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { REGISTER, RegisterInAddress } from './register-addresses.js';

/** Turns a word into a value, or throws a UsageError that says what was expected. */
export interface Parser<T> {
  (word: string): T;
  /** The type of the parameter in typed input, or its choices. Without it, the parameter is any text. */
  readonly takes?: 'switch' | 'count' | 'address' | readonly string[];
}

export function taking<T>(takes: Parser<T>['takes'], parse: (word: string) => T): Parser<T> {
  return Object.assign(parse, { takes });
}

const asSwitch = taking('switch', () => true);

/** A flag or an argument. Both the parser and the help are made from this. */
export interface Parameter<T> {
  readonly kind: 'flag' | 'argument';
  readonly help: string;
  /** Stands for the value in help. A flag without one is a switch. */
  readonly placeholder?: string;
  /** Further names of a flag, without dashes. */
  readonly aliases?: readonly string[];
  readonly isRequired?: boolean;
  /** The parameter may be given many times, and the lists that `parse` makes of its words are joined. */
  readonly isRepeatable?: boolean;
  /** For an argument: `/x` is its value, and not a flag. */
  readonly takesSlash?: boolean;
  /** For a repeatable argument: after its first word, `--` and words that look like flags are its values too. */
  readonly takesRest?: boolean;
  readonly parse: Parser<T>;
  /** The value when the parameter is not given. */
  readonly absent?: T;
}

export type Parameters = Readonly<Record<string, Parameter<unknown>>>;
export type InputOf<P extends Parameters> = {
  readonly [Name in keyof P]: P[Name] extends Parameter<infer T> ? T : never;
};

export function flag(help: string, ...aliases: string[]): Parameter<boolean> {
  return { kind: 'flag', help, aliases, parse: asSwitch, absent: false };
}

export function option<T>(
  placeholder: string,
  parse: Parser<T>,
  help: string,
  ...aliases: string[]
): Parameter<T | undefined> {
  return { kind: 'flag', help, placeholder, aliases, parse };
}

export function required<T>(parse: Parser<T>, help: string): Parameter<T> {
  return { kind: 'argument', help, parse, isRequired: true };
}

export function optional<T>(parse: Parser<T>, help: string): Parameter<T | undefined> {
  return { kind: 'argument', help, parse };
}

export function repeatable<T>(parameter: Parameter<T | undefined>): Parameter<readonly T[]> {
  const parse = taking(parameter.parse.takes, (word) => [parameter.parse(word) as T]);
  return { ...parameter, isRepeatable: true, parse, absent: [] };
}

/** A flag whose value is one of these words. Its help lists them. */
export function choice<const T extends string>(choices: readonly T[], help: string): Parameter<T | undefined> {
  return option(choices.join('|'), oneOf(Object.fromEntries(choices.map((word) => [word, word]))), help);
}

export const asText: Parser<string> = (word) => word;

/** Hex, with or without `0x`, leading zeros or WinDbg's backtick. Undefined for any other word. */
export function tryHex(word: string): number | undefined {
  const digits = /^(?:0x)?0*([0-9a-f]{1,16})$/i.exec(word.replace(/(?<=.)`(?=.)/, ''))?.[1];
  return digits === undefined ? undefined : parseInt(digits, 16);
}

/** `7f00+8`, or `$rsp-10`. Undefined for any other word. */
function trySum(word: string): number | undefined {
  let sum = 0;
  const plain = word.replace(REGISTER, '0');
  for (const term of plain.split(/(?=[+-])/)) {
    const value = tryHex(term.replace(/^[+-]/, ''));
    if (value === undefined || /^[+-]/.test(word)) return undefined;
    sum += term.startsWith('-') ? -value : value;
  }
  if (plain !== word) throw new RegisterInAddress(`"${word}" names a register, which only an argument can`);
  return sum;
}

/** A parameter with this parser also takes `-`, to read its values from stdin. */
export const asAddress = taking('address', (word): Address => {
  const address = tryHex(word) ?? trySum(word);
  if (address === undefined) throw new UsageError(`"${word}" is not an address in hex`);
  if (!Number.isSafeInteger(address) || address < 0)
    throw new UsageError(`${word} is beyond the addresses of any process`);
  return address;
});

/** An address if the word is one in hex, else a name. It takes `-` too. */
export const asAddressOrName = taking('address', (word) => (trySum(word) === undefined ? word : asAddress(word)));

/** Decimal, or hex after `0x`. */
export const asCount = taking('count', (word) => {
  if (!/^(\d+|0x[0-9a-f]+)$/i.test(word)) throw new UsageError(`"${word}" is not a whole number`);
  return Number(word);
});

/** One of the table's keys, in any case. */
export function oneOf<T>(choices: Readonly<Record<string, T>>): Parser<T> {
  return taking(Object.keys(choices), (word) => {
    const choice = Object.entries(choices).find(([name]) => name.toLowerCase() === word.toLowerCase());
    if (!choice) throw new UsageError(`"${word}" is not one of ${Object.keys(choices).join(', ')}`);
    return choice[1];
  });
}
