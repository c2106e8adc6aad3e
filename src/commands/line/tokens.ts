import { UsageError } from '../../common/errors.js';

export interface Word {
  readonly kind: 'word';
  readonly text: string;
  /** The word as it would be typed in a line, with its quotes. */
  readonly source: string;
  /** `argv` is a word as the shell gave it, which may yet prove to be a whole command. */
  readonly form: 'plain' | 'quoted' | 'argv';
}

export interface ForeachToken {
  readonly kind: 'foreach';
  readonly source: string;
  readonly flags: readonly string[];
  readonly variable: string;
  /** Commands, or the quoted text of `/s` and `/f`. */
  readonly input: readonly Token[] | string;
  readonly body: readonly Token[];
}

export type Token =
  | Word
  | ForeachToken
  | { readonly kind: 'separator'; readonly source: string }
  | { readonly kind: 'pipe'; readonly source: string; readonly shellCommand: string };

class UnfinishedBlock extends UsageError {}

export const FOREACH_USAGE = '.foreach [/pS N] [/ps N] (name { commands }) { commands }';
export const MAX_NESTING = 16;

const SEPARATOR: Token = { kind: 'separator', source: ';' };
const QUOTED = /"[^"\n]*"|'[^'\n]*'/y;
/** A string inside an expression. */
const INNER_QUOTED = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/y;

/**
 * Splits a line. Quotes at the start of a word or of a flag's `=value` are removed. Quotes further inside a word are
 * kept, and protect the text between them. A backslash is an ordinary character, as in Windows paths.
 */
export function tokensOf(line: string): Token[] {
  return new Scanner(line).tokens(0);
}

/** Whether the text ends inside a `.foreach`, so that the next line may complete it. */
export function isUnfinished(text: string): boolean {
  try {
    tokensOf(text);
    return false;
  } catch (error) {
    return error instanceof UnfinishedBlock;
  }
}

export function argvToken(text: string): Token {
  if (text === ';') return SEPARATOR;
  const isPlain = /^[^\s"';|!][^\s"';|]*$/.test(text);
  const source = isPlain ? text : text.includes('"') ? `'${text.replaceAll("'", `'"'"'`)}'` : `"${text}"`;
  return { kind: 'word', text, source, form: 'argv' };
}

export function plainWord(text: string): Word {
  return { kind: 'word', text, source: text, form: 'plain' };
}

class Scanner {
  private position = 0;
  /** How many `(` and `[` of the current command are open. */
  private brackets = 0;

  constructor(private readonly line: string) {}

  /** Reads to the end of the line or, at a `depth` above 0, to the end of the block. */
  tokens(depth: number): Token[] {
    if (depth > MAX_NESTING) throw new UsageError(`.foreach is nested more than ${MAX_NESTING} deep.`);
    const tokens: Token[] = [];
    for (this.brackets = 0; this.take(/[^\S\n]*/y), this.position < this.line.length;) {
      if (depth > 0 && this.take(/\}/y)) return tokens;
      if (this.take(/[;\n]/y)) {
        this.brackets = 0;
        tokens.push(SEPARATOR);
      } else if (this.isAtPipe()) {
        if (depth > 0) throw new UsageError('| cannot stand inside { }: put it after the .foreach.');
        const source = this.take(/.*/sy) ?? '';
        tokens.push({ kind: 'pipe', source, shellCommand: source.slice(1).trim() });
      } else if (this.take(/!?\*(?=\.foreach\b)/iy)) tokens.push(plainWord('!*'));
      else tokens.push(this.foreach(depth) ?? this.word(depth > 0));
    }
    if (depth > 0) throw new UnfinishedBlock(`a { is not closed.\nUsage: ${FOREACH_USAGE}`);
    return tokens;
  }

  private foreach(depth: number): ForeachToken | undefined {
    const start = this.position;
    if (!this.take(/!?\.foreach(?=\s*[/(])/iy)) return undefined;
    const flags = this.take(/[^(]*/y)?.match(/\S+/g) ?? [];
    this.expect(/\(/y, '(');
    const variable = this.expect(/[a-z_]\w*/iy, 'the name of a variable').toLowerCase();
    this.take(/\s*/y);
    const input = this.take(QUOTED)?.slice(1, -1) ?? this.block(depth);
    this.expect(/\)/y, ')');
    const body = this.block(depth);
    return { kind: 'foreach', source: this.line.slice(start, this.position), flags, variable, input, body };
  }

  private block(depth: number): Token[] {
    this.expect(/\{/y, '{');
    return this.tokens(depth + 1);
  }

  private word(isInBlock: boolean): Word {
    const start = this.position;
    let text = this.take(/--?[\w-]+=(?=["'])|!?[<>](?=["'])/y) ?? '';
    const isQuoted = /["']/.test(this.line[this.position]);
    const form = isQuoted && !text ? 'quoted' : 'plain';
    for (let braces = 0; this.position < this.line.length;) {
      const character = this.line[this.position];
      if (/[\s;]/.test(character) || this.isAtPipe() || (isInBlock && character === '}' && braces === 0)) break;
      const enclosed = this.take(isQuoted ? QUOTED : INNER_QUOTED);
      if (enclosed) {
        text += isQuoted ? enclosed.slice(1, -1) : enclosed;
        continue;
      }
      if (isQuoted && /["']/.test(character)) throw new UsageError(`a quote is not closed in: ${this.line}`);
      braces += Number(character === '{') - Number(character === '}');
      this.brackets += Number('(['.includes(character)) - Number(')]'.includes(character));
      text += this.take(/\|\||./sy) ?? '';
    }
    return { kind: 'word', text, source: this.line.slice(start, this.position), form };
  }

  /** `||` is an operator of expressions, and so is a `|` inside brackets that close later. */
  private isAtPipe(): boolean {
    const { line, position } = this;
    if (line[position] !== '|' || line[position + 1] === '|') return false;
    return this.brackets <= 0 || !/[)\]]/.test(line.slice(position));
  }

  private expect(pattern: RegExp, what: string): string {
    this.take(/\s*/y);
    const found = this.take(pattern);
    if (found !== undefined) return found;
    const rest = this.line.slice(this.position);
    if (rest) throw new UsageError(`.foreach: expected ${what} before: ${rest}\nUsage: ${FOREACH_USAGE}`);
    throw new UnfinishedBlock(`.foreach: expected ${what} at the end.\nUsage: ${FOREACH_USAGE}`);
  }

  private take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.position;
    const found = pattern.exec(this.line)?.[0];
    this.position += found?.length ?? 0;
    return found;
  }
}
