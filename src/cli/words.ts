import { UsageError } from '../common/errors.js';

/** A command's name, then its flags and arguments. */
export type CommandWords = readonly string[];

/** Splits at white space. Either kind of quote keeps it; a backslash is an ordinary character, as in Windows paths. */
export function splitWords(line: string): string[] {
  const quoted = /"([^"]*)"|'([^']*)'/g;
  if (/["']/.test(line.replace(quoted, ''))) throw new UsageError(`a quote is not closed in: ${line}`);
  const words = line.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return words.map((word) => word.replace(quoted, '$1$2'));
}

/** A word that starts with `!` starts a command, and so does the first word. */
export function splitCommands(words: readonly string[]): CommandWords[] {
  const commands: string[][] = [];
  for (const word of words) {
    if (commands.length === 0 || word.startsWith('!')) commands.push([]);
    commands[commands.length - 1].push(word);
  }
  return commands;
}

/** On the command line, the word that starts a command may be the whole command in quotes. */
export function expandQuotedCommands(words: readonly string[]): string[] {
  return words.flatMap((word, index) => (index === 0 || word.startsWith('!') ? splitWords(word) : [word]));
}
