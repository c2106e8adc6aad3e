import type { Command } from '../../commands/framework/command.js';
import { type Parameters, tryHex } from '../../commands/framework/parameters.js';
import { splitName, takeArguments } from '../../commands/line/command-words.js';
import { findCommand } from '../../commands/registry.js';
import { UsageError } from '../../common/errors.js';
import { refuseUndecoded } from '../terminal/input-lines.js';
import { globalOptionLength } from '../options/global-options.js';
import { VARIABLE } from './variables.js';
import {
  FOREACH_USAGE,
  type ForeachToken,
  isUnfinished,
  type Token,
  tokensOf,
  type Word,
} from '../../commands/line/tokens.js';

export interface CommandStatement {
  readonly kind: 'command';
  readonly name: string;
  readonly command: Command;
  readonly words: readonly string[];
  /** Whether the words hold a `${name}` that a loop will fill in. */
  readonly hasVariables: boolean;
}

export interface ForeachStatement extends Pick<ForeachToken, 'kind' | 'variable'> {
  /** Commands, words, or the path of a file of words. */
  readonly input: readonly Statement[] | string;
  readonly isFile: boolean;
  readonly skippedAtFirst: number;
  readonly skippedBetween: number;
  readonly body: readonly Statement[];
}

export type Statement =
  | CommandStatement
  | ForeachStatement
  | { readonly kind: 'everyThread'; readonly body: Statement }
  | { readonly kind: 'include'; readonly path: string }
  | { readonly kind: 'exit' };

/** A statement as it was given on the command line, in a line of a script or at the prompt. */
export interface Step {
  readonly statement: Statement;
  readonly source: string;
  /** The text after the statement's `|`. */
  readonly shellCommand?: string;
}

/** `optionWords` are the global options among the tokens, such as `--json`. Tokens after `exit` are not parsed. */
export async function parseSteps(tokens: readonly Token[]): Promise<{ steps: Step[]; optionWords: string[] }> {
  refuseUndecoded(tokens.map(({ source }) => source));
  const optionWords: string[] = [];
  return { steps: await new StatementParser([...tokens], optionWords, []).steps(), optionWords };
}

class StatementParser {
  /** The source text of the tokens of the current step. */
  private stepSource: string[] = [];

  constructor(
    private readonly rest: Token[],
    private readonly optionWords: string[],
    private readonly variables: readonly string[],
  ) {}

  async steps(): Promise<Step[]> {
    const steps: Step[] = [];
    while (this.expandArgvWord() && steps.at(-1)?.statement.kind !== 'exit') {
      this.stepSource = [];
      if (this.peek()?.kind === 'separator') this.take();
      else {
        const statement = await this.statement();
        const source = this.stepSource.join(' ');
        const next = this.peek();
        if (next?.kind === 'pipe') this.take();
        steps.push({ statement, source, shellCommand: next?.kind === 'pipe' ? next.shellCommand : undefined });
      }
    }
    return steps;
  }

  private async statement(isOnEveryThread = false): Promise<Statement> {
    this.expandArgvWord();
    const token = this.take();
    if (token?.kind === 'foreach') return this.foreach(token);
    if (token?.kind !== 'word') throw new UsageError(`a command is missing in: ${this.stepSource.join(' ')}`);
    const { name, attached } = splitName(token);
    if (attached) this.rest.unshift(attached);
    const lowered = name.toLowerCase();
    if (lowered === 'sos' && this.hasWord()) return this.statement(isOnEveryThread);
    if (lowered === '*' || lowered === '~*e' || (lowered === 'thread' && this.takeApplyAll())) {
      if (isOnEveryThread) throw new UsageError('the command after * already runs on every thread.');
      return { kind: 'everyThread', body: await this.statement(true) };
    }
    if (['exit', 'quit', 'q'].includes(lowered)) return { kind: 'exit' };
    if (lowered === '.foreach') throw new UsageError(`.foreach: expected (.\nUsage: ${FOREACH_USAGE}`);
    if (name === '<') {
      const words = this.takeArguments({});
      if (words.length !== 1) throw new UsageError('< takes one file. Quote a name that has spaces.');
      this.refuseVariables(words, 'a script');
      return { kind: 'include', path: words[0] };
    }
    const entry = findCommand(lowered === 'sos' ? 'help' : name);
    const command = (await entry.load()).default;
    const words = this.takeArguments(command.parameters);
    if (command.needs === 'transcript' || command.writesFile) this.refuseVariables(words, 'a file to write');
    return { kind: 'command', name: entry.names[0], command, words, hasVariables: this.hasVariables(words) };
  }

  private hasVariables(words: readonly string[]): boolean {
    const used = this.variables.length > 0 ? words.flatMap((word) => [...word.matchAll(VARIABLE)]) : [];
    const unknown = used.find(([, name]) => !this.variables.includes(name));
    if (unknown) throw new UsageError(`${unknown[0]} is no variable here; there is ${this.variables.join(', ')}.`);
    return used.length > 0;
  }

  /** A variable's text may come from the dump, so it must never choose a file. */
  private refuseVariables(words: readonly string[], what: string): void {
    if (this.hasVariables(words)) throw new UsageError(`a variable cannot name ${what}: ${words.join(' ')}`);
  }

  private async foreach(token: ForeachToken): Promise<Statement> {
    const { kind, variable, input, body } = token;
    if (typeof input === 'string') this.refuseVariables([input], 'the input of .foreach');
    const block = async (tokens: readonly Token[], variables: readonly string[]): Promise<Statement[]> =>
      (await new StatementParser([...tokens], this.optionWords, variables).steps()).map(({ statement }) => statement);
    return {
      kind,
      ...foreachFlags(token),
      variable,
      input: typeof input === 'string' ? input : await block(input, this.variables),
      body: await block(body, [...this.variables, variable]),
    };
  }

  private takeArguments(parameters: Parameters): string[] {
    return takeArguments(parameters, {
      peek: () => this.peek(),
      take: () => this.take(),
      textOf: (word) => this.textOf(word),
      askForHelp: () => this.optionWords.push('--help'),
    });
  }

  /** As in WinDbg, a variable's name that stands alone needs no `${ }`. */
  private textOf({ text, form }: Word): string {
    const named = (name: string): string | undefined => this.variables.find((known) => known === name.toLowerCase());
    if (form === 'plain' && named(text)) return `\${${named(text)}}`;
    return text.replace(VARIABLE, (whole, name: string) => (named(name) ? whole.toLowerCase() : whole));
  }

  private takeApplyAll(): boolean {
    const [second, third] = [0, 1].map((index) => this.rest.at(index)?.source.toLowerCase());
    if (second !== 'apply') return false;
    if (third !== 'all') throw new UsageError('expected: thread apply all <command>.');
    this.take();
    this.take();
    return true;
  }

  private hasWord(): boolean {
    const kind = this.peek()?.kind;
    return kind === 'word' || kind === 'foreach';
  }

  /** On the command line, the word that starts a command may be a whole line. Returns whether a token is left. */
  private expandArgvWord(): boolean {
    for (let next = this.peek(); next?.kind === 'word' && next.form === 'argv'; next = this.peek()) {
      let line = next.text;
      this.rest.shift();
      // A `.foreach` may also come as many words.
      while (this.rest.length > 0 && (/^!?\.foreach$/i.test(line) || isUnfinished(line)))
        line += ` ${textOfToken(this.rest.splice(0, 1)[0])}`;
      this.rest.unshift(...tokensOf(line));
    }
    return this.rest.length > 0;
  }

  /** Returns the next token, after moving any global options before it to `optionWords`. */
  private peek(): Token | undefined {
    for (let next = this.rest.at(0); next?.kind === 'word' && isOption(next); next = this.rest.at(0)) {
      const option = this.rest.splice(0, globalOptionLength(next.text));
      this.optionWords.push(...option.map(textOfToken));
    }
    return this.rest.at(0);
  }

  private take(): Token | undefined {
    const token = this.peek();
    this.rest.shift();
    if (token?.source) this.stepSource.push(token.source);
    return token;
  }
}

function textOfToken(token: Token): string {
  return token.kind === 'word' ? token.text : token.source;
}

function isOption({ text, form }: Word): boolean {
  return form === 'plain' && text !== '-h' && globalOptionLength(text) > 0;
}

/** WinDbg's flags, whose case matters, and whose numbers are hex unless they start with `0n`. */
function foreachFlags({
  flags,
  input,
}: ForeachToken): Pick<ForeachStatement, 'skippedAtFirst' | 'skippedBetween' | 'isFile'> {
  const fail = (problem: string): never => {
    throw new UsageError(`.foreach: ${problem}\nUsage: ${FOREACH_USAGE}`);
  };
  const skipped = { '/pS': 0, '/ps': 0 };
  let form: string | undefined;
  for (const rest = [...flags]; rest.length > 0;) {
    const flag = rest.shift() ?? '';
    if (/^\/[sf]$/i.test(flag)) form = flag.toLowerCase();
    else if (flag === '/pS' || flag === '/ps') {
      const count = rest.shift() ?? '';
      skipped[flag] = /^0n\d+$/i.test(count)
        ? Number(count.slice(2))
        : (tryHex(count) ?? fail(`${flag} needs a number.`));
    } else fail(`unknown flag ${flag}.`);
  }
  if ((form === undefined) === (typeof input === 'string')) fail('quotes go with /s and /f, and { } with neither.');
  return { skippedAtFirst: skipped['/pS'], skippedBetween: skipped['/ps'], isFile: form === '/f' };
}
