// How a program is started for debugging.
import { accessSync, constants, readdirSync, statSync } from 'node:fs';
import { basename, delimiter, dirname, resolve } from 'node:path';
import { OpenError } from '../../common/errors.js';
import { host } from '../../common/host.js';
import type { Stream } from '../../processes/debuggee.js';
import type { Environment } from '../../processes/sockets.js';

const ASSEMBLY = /\.dll$/i;
const STARTS_A_CHILD = ['run', 'test', 'watch'];

export interface Program {
  /** `dotnet app.dll`, `app.dll` alone, an apphost or a single-file app; and the arguments. */
  readonly command: readonly string[];
  /** The working folder; ours by default. */
  readonly folder?: string;
  /** All of its variables; ours by default. */
  readonly environment?: Environment;
  /** Its stdin, stdout and stderr; ours by default. */
  readonly stdio?: readonly [Stream, Stream, Stream];
}

export function commandOf({ command, folder = '.', environment = host.environment }: Program): string[] {
  const [first = '', ...rest] = command;
  const words = ASSEMBLY.test(first) ? ['dotnet', ...command] : [first, ...rest];
  const isDotnet = basename(words[0]) === 'dotnet';
  if (isDotnet && STARTS_A_CHILD.includes(words[1])) {
    throw new OpenError(
      `"dotnet ${words[1]}" starts your program as another process, which the debugger would not follow.\n` +
        'Build it and name its .dll, or attach to that process.',
    );
  }
  if (isDotnet && ASSEMBLY.test(words.at(1) ?? '') && !isFile(resolve(folder, words[1])))
    throw new OpenError(`there is no file ${words[1]}.`);
  const { PATH = '', DOTNET_ROOT = '' } = environment;
  const folders = words[0].includes('/') ? [''] : [...PATH.split(delimiter), isDotnet ? DOTNET_ROOT : ''];
  const found = folders.map((each) => resolve(folder, each, words[0])).find(isProgram);
  if (found === undefined) throw new OpenError(`there is no program "${words[0]}" that can be run.`);
  return [found, ...words.slice(1)];
}

/**
 * Precompiled code takes breakpoints as badly as optimised code does. So the assemblies that have a PDB beside the
 * program are compiled anew, and the framework's stay precompiled, which keeps the start quick.
 */
export function environmentOf(program: Program, command: readonly string[], mayOptimize: boolean): Environment {
  const { folder = '.', environment = host.environment } = program;
  const app = basename(command[0]) === 'dotnet' ? command.find((word) => ASSEMBLY.test(word)) : command[0];
  const own = app === undefined || mayOptimize ? [] : namesWithPdb(dirname(resolve(folder, app)));
  return {
    ...(own.length > 0 && { DOTNET_ReadyToRun_ExcludeList: own.join(';') }),
    ...environment,
    ...Object.fromEntries(
      Object.keys(environment)
        .filter((name) => /^(DOTNET|COMPlus)_EnableDiagnostics(_Debugger)?$/.test(name))
        .map((name) => [name, '1']),
    ),
  };
}

function namesWithPdb(folder: string): string[] {
  try {
    return readdirSync(folder).flatMap((name) => /^(.+)\.pdb$/.exec(name)?.[1] ?? []);
  } catch {
    return [];
  }
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return isFile(path);
  } catch {
    return false;
  }
}
