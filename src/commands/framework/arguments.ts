import { UsageError } from '../../common/errors.js';
import { prefixedHex } from '../../common/hex.js';
import { suggestion } from '../../common/suggest.js';
import { asAddress, asAddressOrName, type InputOf, type Parameter, type Parameters } from './parameters.js';
import { PendingAddress, RegisterInAddress } from './register-addresses.js';

type Entry = [name: string, parameter: Parameter<unknown>];

/** `order.Buyer`, `$exception`, `(face)` or `7f294d835040.Buyer` */
const EXPRESSION = /^(\(|\$exception|\$result|[\p{L}_][\p{L}\p{N}_]*($|[.[<!]|::)|\w+[.[])/u;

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

/** SOS's commands spell a flag `-stat`, and the options of `sos` itself are spelled `--format`, as on Unix. */
export type FlagStyle = 'sos' | 'unix';

/** `unknownFlag` is for a flag that resembles none of the known ones. */
type ProblemKind = 'unknownFlag' | 'argumentCount' | 'other';

export interface Grammar<P extends Parameters = Parameters> {
  readonly parameters: P;
  readonly style: FlagStyle;
  /** Makes the error's message from the problem that the parser found. */
  readonly explain: (problem: string, kind: ProblemKind) => string;
}

/** A flag's name, and the value that is attached to it. A flag of one letter needs no `=` before punctuation. */
const FLAG: Readonly<Record<FlagStyle, RegExp>> = {
  sos: /^(?:--?|\/(?=\w$))([a-z][\w-]*)(?:=(.*))?$/is,
  unix: /^--?((?<=^-)[a-z](?=[^\w-])|[^=]+)(?:=?((?<==).*|.+))?$/is,
};

export function spellFlag(name: string, style: FlagStyle): string {
  return style === 'unix' && name.length > 1 ? `--${name}` : `-${name}`;
}

function grammarOf(command: string, parameters: Parameters): Grammar {
  const explain = (problem: string): string => `${command}: ${problem}\nUsage: ${usageOf(command, parameters)}`;
  return { parameters, style: 'sos', explain };
}

/** Parses the words after a command's name. */
export function parseArguments(command: string, parameters: Parameters, words: readonly string[]): ParsedArguments {
  const given = new GivenArguments(grammarOf(command, parameters), command).read(words);
  return { input: given.input(), fromStdin: given.fromStdin, hidesProgress: given.hidesProgress };
}

/** Checks input that a program gives by name and type, with the same parsers as the words of a command line. */
export function typedInput(command: string, parameters: Parameters, given: Input): Input {
  const values = new GivenArguments(grammarOf(command, parameters), command);
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(parameters, name))
      values.fail(`there is no parameter ${name}.${suggestion(name, Object.keys(parameters))}`);
    const entry: Entry = [name, parameters[name]];
    const { takes } = parameters[name].parse;
    if (value === undefined || (takes === 'switch' && value === false)) continue;
    if (takes === 'switch') values.add(entry, value === true ? '' : values.fail(`${name} must be true or false.`));
    else if (typeof value === 'string') values.add(entry, value);
    else if (typeof value === 'number' && takes === 'count') values.add(entry, String(value));
    else if (takes === 'address' && Number.isInteger(value)) values.add(entry, prefixedHex(value as number));
    else
      values.fail(`${name} must be ${takes === 'count' ? 'a number' : takes === 'address' ? 'an address' : 'text'}.`);
  }
  return values.input();
}

/** The one parser of commands, subcommands and global options. It sorts words by parameter, and then parses them. */
export class GivenArguments<P extends Parameters = Parameters> {
  /** The parameter that was given as `-`. */
  fromStdin?: string;
  hidesProgress = false;
  /** The words of each parameter. The parameter that was given last comes last. */
  private readonly words = new Map<string, string[]>();
  private readonly unfilledArguments: Entry[];
  private surplusWord?: string;

  constructor(
    private readonly grammar: Grammar<P>,
    private readonly command = 'sos',
  ) {
    this.unfilledArguments = Object.entries(grammar.parameters).filter(([, { kind }]) => kind === 'argument');
  }

  /** The parameters that were given, in the order of their last use. */
  get names(): string[] {
    return [...this.words.keys()];
  }

  /** Flags ignore case and take one dash or two, as SOS's two families of commands differ in that. */
  read(words: readonly string[]): this {
    const { style } = this.grammar;
    const endOfFlags = style === 'unix' && words.includes('--') ? words.indexOf('--') : words.length;
    let isInRest = false;
    for (const rest = words.slice(0, endOfFlags); rest.length > 0;) {
      const word = rest.shift() ?? '';
      const [, flagName, attached] = (FLAG[style].exec(word) ?? []) as (string | undefined)[];
      const next = this.unfilledArguments.at(0)?.[1];
      if (flagName === undefined || isInRest || (word.startsWith('/') && next?.takesSlash)) {
        isInRest = next?.takesRest ?? false;
        this.readArgument(word);
      } else this.readFlag(word, flagName, attached, rest);
    }
    for (const word of words.slice(isInRest ? endOfFlags : endOfFlags + 1)) this.readArgument(word);
    return this;
  }

  /** As on Unix, a later option replaces an earlier one. A command refuses the second. */
  add(entry: Entry, word: string): void {
    const [name, { isRepeatable }] = entry;
    const earlier = this.words.get(name);
    if (earlier && !isRepeatable && this.grammar.style === 'sos') this.fail(`${this.labelOf(entry)} is given twice.`);
    this.words.delete(name);
    this.words.set(name, isRepeatable ? [...(earlier ?? []), word] : [word]);
  }

  /** The values of all parameters. Fails if a required one is missing, or if a word is left over. */
  input(): InputOf<P> {
    const { parameters } = this.grammar;
    const input = this.valuesOf(parameters);
    if (this.surplusWord !== undefined) this.fail(`did not expect "${this.surplusWord}".`, 'argumentCount');
    const missing = Object.keys(parameters).find((name) => parameters[name].isRequired && !this.words.has(name));
    if (missing) this.fail(`<${missing}> is missing.`, 'argumentCount');
    return input;
  }

  /** The values of some of the parameters, whatever is wrong with the others. */
  valuesOf<Some extends Parameters>(parameters: Some): InputOf<Some> {
    const values = Object.entries(parameters).map((entry) => {
      const [name, { isRepeatable, absent }] = entry;
      const parsed = name === this.fromStdin ? undefined : this.words.get(name)?.map((word) => this.parse(entry, word));
      return [name, parsed ? (isRepeatable ? parsed.flat() : parsed[0]) : absent];
    });
    return Object.fromEntries(values) as InputOf<Some>;
  }

  fail(problem: string, kind: ProblemKind = 'other'): never {
    throw new UsageError(this.grammar.explain(problem, kind));
  }

  private readArgument(word: string): void {
    const entry = this.unfilledArguments.at(0);
    if (!entry) {
      this.surplusWord ??= word;
      return;
    }
    if (!entry[1].isRepeatable) this.unfilledArguments.shift();
    this.addOrReadStdin(entry, word);
  }

  /** Takes the flag's value from `rest`, unless the value is attached. */
  private readFlag(word: string, flagName: string, attached: string | undefined, rest: string[]): void {
    const { parameters, style } = this.grammar;
    const entry = findFlag(parameters, flagName);
    if (entry) {
      const { placeholder } = entry[1];
      const label = style === 'unix' ? spellFlag(flagName, style) : this.labelOf(entry);
      if (!placeholder && attached !== undefined) this.fail(`${label} takes no value.`);
      const value = placeholder ? (attached ?? rest.shift()) : '';
      return this.addOrReadStdin(entry, value ?? this.fail(`${label} needs a value: ${placeholder}.`));
    }
    if (style === 'sos' && flagName.toLowerCase() === 'noprogress') this.hidesProgress = true;
    // `/d` asks for WinDbg's hyperlinks, and lingers in commands that people paste.
    else if (word !== '/d') {
      const flags = Object.entries(parameters).filter(([, { kind }]) => kind === 'flag');
      const nearest = suggestion(
        spellFlag(flagName, style),
        flags.map((flag) => this.labelOf(flag)),
      );
      this.fail(`unknown ${style === 'sos' ? 'flag' : 'option'} ${word}.${nearest}`, nearest ? 'other' : 'unknownFlag');
    }
  }

  private addOrReadStdin(entry: Entry, word: string): void {
    const [name, { parse }] = entry;
    this.add(entry, word);
    if (word !== '-' || (parse !== asAddress && parse !== asAddressOrName)) return;
    if (this.fromStdin) this.fail('only one address can come from stdin.');
    this.fromStdin = name;
  }

  private parse(entry: Entry, word: string): unknown {
    const [, { kind, parse }] = entry;
    try {
      return parse(word);
    } catch (error) {
      if (error instanceof RegisterInAddress) return new PendingAddress(word, parse);
      if (!(error instanceof UsageError)) throw error;
      const objection = `${this.labelOf(entry)}: ${error.message}`;
      if (kind === 'argument' && parse === asAddress && EXPRESSION.test(word))
        return new PendingExpression(word, `${this.command}: ${objection}`);
      return this.fail(`${objection}.`);
    }
  }

  private labelOf([name, { kind }]: Entry): string {
    return kind === 'flag' ? spellFlag(name, this.grammar.style) : name;
  }
}

export function findFlag(parameters: Parameters, wanted: string): Entry | undefined {
  return Object.entries(parameters).find(
    ([name, { kind, aliases = [] }]) =>
      kind === 'flag' && [name, ...aliases].some((known) => known.toLowerCase() === wanted.toLowerCase()),
  );
}
