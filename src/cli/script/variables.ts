import { findFlag } from '../../commands/framework/arguments.js';
import { CommandError } from '../../common/errors.js';
import type { CommandStatement } from './statements.js';

export const VARIABLE = /\$\{(\w+)\}/g;

/**
 * Fills in the variables of `.foreach`. Their text may come from the dump, so this happens after the line was split.
 * A filled word must stay an argument or the value of a flag, and cannot become a flag.
 */
export function fillInVariables({ command, words }: CommandStatement, values: ReadonlyMap<string, string>): string[] {
  return words.map((word, index) => {
    const filled = word.replace(VARIABLE, (whole, name: string) => values.get(name) ?? whole);
    if (filled === word || /^--?[\w-]+=/.test(word)) return filled;
    const flagBefore = index > 0 ? /^--?([\w-]+)$/.exec(words[index - 1])?.[1] : undefined;
    const isValue = flagBefore !== undefined && Boolean(findFlag(command.parameters, flagBefore)?.[1].placeholder);
    if (filled === '-' || (!isValue && /^(--?[a-z]|\/\w$)/i.test(filled)))
      throw new CommandError(`${word} is "${filled}", and a variable cannot be a flag.`);
    return filled;
  });
}
