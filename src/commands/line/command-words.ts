// How the tokens of a line become one command's name and the words for its parser.
import { UsageError } from '../../common/errors.js';
import { findFlag } from '../framework/arguments.js';
import type { Parameters } from '../framework/parameters.js';
import { isCommandName } from '../registry.js';
import { plainWord, type Token, type Word } from './tokens.js';

/** The tokens after a command's name. */
export interface TokenReader {
  peek(): Token | undefined;
  take(): void;
  /** A script puts its variables into the text. */
  textOf(word: Word): string;
  /** Called when the command's first flag is `-h`. */
  askForHelp(): void;
}

/** Drops the `!`. Some names need no space before the next word, which is then `attached`: `x/4`, `*bt`, `<file`. */
export function splitName({ text }: Word): { name: string; attached?: Word } {
  const word = text.replace(/^!/, '');
  const [, name = word, attached] = (/^(\*|~\*e|[<>]|x(?=\/))(.*)$/is.exec(word) ?? []) as (string | undefined)[];
  // The source of the attached word is already part of the name's source.
  return { name, attached: attached ? { ...plainWord(attached), source: '' } : undefined };
}

/** Takes a command's flags and arguments, up to the next command. The words of an `expression` become one word. */
export function takeArguments(parameters: Parameters, reader: TokenReader): string[] {
  const words: string[] = [];
  const expression: Word[] = [];
  const takesExpression = Object.hasOwn(parameters, 'expression') && parameters.expression.kind === 'argument';
  // `>` is an operator in an expression, and a topic of help.
  const takesGreaterThan = takesExpression || Object.hasOwn(parameters, 'command');
  let isFlagValue = false;
  for (let word = reader.peek(); word?.kind === 'word'; word = reader.peek()) {
    const wantsOperand = takesExpression && /^$|[&|=<>(!]$/.test(expression.at(-1)?.text ?? '');
    if (!isFlagValue && startsCommand(word, wantsOperand)) break;
    if (!isFlagValue && !takesGreaterThan && word.form === 'plain' && /^>>?(?!=)/.test(word.text))
      throw new UsageError('> does not redirect output here. Use logopen, or redirect the output of sos itself.');
    reader.take();
    const flag = /^--?([a-z][\w-]*)(=|$)/i.exec(word.text);
    if (!isFlagValue && word.text === '-h' && words.length === 0) reader.askForHelp();
    else if (takesExpression && !isFlagValue && !flag) expression.push(word);
    else words.push(reader.textOf(word));
    isFlagValue = !isFlagValue && flag?.[2] === '' && Boolean(findFlag(parameters, flag[1])?.[1].placeholder);
  }
  // Quotes around the whole expression only group it. Quotes around a part of it make a string.
  const isOneWord = expression.length === 1;
  const parts = expression.map((word) => (word.form === 'quoted' && !isOneWord ? word.source : reader.textOf(word)));
  return parts.length > 0 ? [parts.join(' '), ...words] : words;
}

/** Where an expression wants an operand, `!done` is a negation, unless a command has that name. */
function startsCommand({ text, form }: Word, wantsOperand: boolean): boolean {
  if (form === 'quoted') return false;
  if (form === 'argv' && /^\.foreach\s*[/(]/i.test(text)) return true;
  if (!/^![^=(]/.test(text)) return false;
  const [name] = text.slice(1).split(/[\s;/]/);
  return !wantsOperand || /^[.*~<>]|^(sos|exit|quit)$/i.test(name) || isCommandName(name);
}
