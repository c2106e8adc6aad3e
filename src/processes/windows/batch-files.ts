// Windows starts only .exe and .com files by itself. A .cmd or .bat file, such as npm, needs cmd.exe.
import { statSync } from 'node:fs';
import { delimiter, extname, join, resolve } from 'node:path';
import { CommandError } from '../../common/errors.js';
import { host, isWindows } from '../../common/host.js';

const EXTENSIONS = ['.com', '.exe', '.bat', '.cmd'];
const BATCH_FILE = /\.(bat|cmd)$/i;
const NEEDS_NO_QUOTES = /^[\p{L}\p{N}#$*+\-./:?@\\_]+$/u;
/** cmd.exe has no escape for `%` in a command line. An empty substring of a variable after it keeps it from starting a name. */
const LITERAL_PERCENT = '%%cd:~,%';

export interface Invocation {
  readonly file: string;
  readonly args: readonly string[];
  /** The arguments are quoted already. */
  readonly isVerbatim: boolean;
}

/** How to spawn a program so that it gets exactly these arguments. */
export function invocationOf([file, ...args]: readonly string[]): Invocation {
  const found = isWindows ? findProgram(file) : undefined;
  if (found === undefined || !BATCH_FILE.test(found)) return { file, args, isVerbatim: false };
  const shell = join(host.environment.SystemRoot ?? 'C:\\Windows', 'System32', 'cmd.exe');
  // These switches skip the user's AutoRun commands, allow substrings of variables, and leave `!` alone.
  return { file: shell, args: ['/d /e:on /v:off /s /c', `"${batchCommandLine(found, args)}"`], isVerbatim: true };
}

/** The line for cmd.exe, in which no argument can end its quotes, start a command or name a variable. */
export function batchCommandLine(script: string, args: readonly string[]): string {
  if (args.some((word) => /[\r\n]/.test(word)))
    throw new CommandError('an argument has a line break, which cmd.exe cannot pass to a batch file');
  return [script, ...args].map(quoted).join(' ');
}

/** A doubled quote keeps cmd.exe inside the quotes. Backslashes before a quote are doubled for the program that the script starts. */
function quoted(word: string): string {
  if (NEEDS_NO_QUOTES.test(word)) return word;
  const escaped = word.replace(/(\\*)"/g, '$1$1""').replace(/\\+$/, '$&$&');
  return `"${escaped.replaceAll('%', LITERAL_PERCENT)}"`;
}

/** Searches as cmd.exe does: the current folder and then PATH, and in each folder every extension. */
function findProgram(name: string): string | undefined {
  const { PATH = '', NoDefaultCurrentDirectoryInExePath: skipsCurrentFolder } = host.environment;
  const onPath = PATH.replaceAll('"', '').split(delimiter).filter(Boolean);
  const folders = /[\\/:]/.test(name) ? ['.'] : skipsCurrentFolder === undefined ? ['.', ...onPath] : onPath;
  const names = EXTENSIONS.includes(extname(name).toLowerCase()) ? [name] : EXTENSIONS.map((ending) => name + ending);
  return folders.flatMap((folder) => names.map((file) => resolve(folder, file))).find(isFile);
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
