// Command lines that can be pasted into a shell.
import { sep } from 'node:path';
import type { SessionOptions } from '../../session/session.js';

const IS_WINDOWS = sep === '\\';
const PLAIN = IS_WINDOWS ? /^[\p{L}\p{N}_./:\\-]+$/u : /^[\p{L}\p{N}_./:=+,@%-]+$/u;

/** A symbol server is left out, since its URL may hold a token. */
export function invocationOf(path: string, { binaries, dacPath, engine }: SessionOptions, pid?: number): string {
  // A bare word could be taken for a subcommand, an option or a command.
  const dump = /^([a-z]+$|[-!])/i.test(path) ? `.${sep}${path}` : path;
  const options = [
    ...binaries.flatMap((folder) => ['--binaries', folder]),
    ...(dacPath === undefined ? [] : ['--dac', dacPath]),
    ...(engine === 'auto' ? [] : ['--engine', engine]),
  ];
  return ['sos', ...(pid === undefined ? [dump] : ['--pid', String(pid)]), ...options].map(quoted).join(' ');
}

/** `commands` is a line as the prompt takes it. Each `!` is quoted, since bash would expand it. */
export function commandLine(invocation: string, commands: string): string {
  const words = commands
    .split(/ (?=!)/)
    .map((command) => (command.split(' ').every((word) => PLAIN.test(word)) ? command : quoted(command)));
  return [invocation, ...words].join(' ');
}

function quoted(word: string): string {
  if (PLAIN.test(word)) return word;
  // On Windows a backslash before the closing quote would escape it.
  return IS_WINDOWS ? `"${word.replaceAll('"', '""').replace(/\\+$/, '$&$&')}"` : `'${word.replaceAll("'", "'\\''")}'`;
}
