import { UsageError } from '../../common/errors.js';
import { type Input, parseArguments } from '../framework/arguments.js';
import type { Command } from '../framework/command.js';
import { findCommand } from '../registry.js';
import { SYNTAX_TOPICS } from '../scripts/syntax.js';
import { splitName, takeArguments } from './command-words.js';
import { type Token, tokensOf } from './tokens.js';

export interface ParsedCommand {
  /** The command's own name, even if the line has an alias. */
  readonly name: string;
  readonly command: Command;
  /** Ready for `executeStreaming`. */
  readonly input: Input;
}

/** Parses one command as it is typed at the prompt, such as `!dumpheap -type "Order" -stat`. Scripts are refused. */
export async function parseCommand(line: string): Promise<ParsedCommand> {
  const tokens = tokensOf(line.trim());
  while (tokens.at(-1)?.kind === 'separator') tokens.pop();
  const entry = findCommand(takeName(tokens));
  const [name] = entry.names;
  const command = (await entry.load()).default;
  const words = takeArguments(command.parameters, {
    peek: () => tokens.at(0),
    take: () => tokens.shift(),
    textOf: ({ text }) => text,
    askForHelp() {
      throw new UsageError(`-h works only on the command line. Run "help ${name}".`);
    },
  });
  if (tokens.length > 0) refuse(tokens[0]);
  const { input, fromStdin } = parseArguments(name, command.parameters, words);
  if (fromStdin)
    throw new UsageError(`${name}: - reads addresses from stdin only on the command line. Give an address.`);
  return { name, command, input };
}

function takeName(tokens: Token[]): string {
  const token = tokens.shift();
  if (!token) throw new UsageError('the line holds no command. "help" lists the commands.');
  if (token.kind !== 'word') return refuse(token);
  const { name, attached } = splitName(token);
  if (attached) tokens.unshift(attached);
  const lowered = name.toLowerCase();
  if (lowered === 'sos') return tokens.length > 0 ? takeName(tokens) : 'help';
  if (lowered === 'thread' && tokens.at(0)?.source.toLowerCase() === 'apply') refuseSyntax('thread apply all');
  if (name === '>' || SYNTAX_TOPICS.some(({ names }) => names.includes(lowered))) refuseSyntax(name);
  return name;
}

function refuse(token: Token): never {
  if (token.kind === 'pipe' || token.kind === 'foreach') return refuseSyntax(token.kind === 'pipe' ? '|' : '.foreach');
  throw new UsageError('the line holds more than one command. Run each command by itself.');
}

function refuseSyntax(syntax: string): never {
  throw new UsageError(`"${syntax}" is script syntax, which only the command line runs. Give a single command.`);
}
