// A Native AOT program has no createdump of its own, and cannot be asked for a dump through a socket.
import { execFile } from 'node:child_process';
import { accessSync, closeSync, constants, openSync, readSync, realpathSync, rmSync, statSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { CommandError, isSystemError } from '../common/errors.js';
import { escapeDumpPath } from './diagnostics-protocol.js';

const ELF_MAGIC = '\x7fELF';
const EXPORT_NAME = '\0DotNetRuntimeDebugHeader\0';
/** The names of a program's exports come before its code, and well within this. */
const START_OF_FILE = 1 << 17;

export interface AotProgram {
  readonly path: string;
  /** Undefined unless one that can be run lies beside the program, which is where the runtime looks for it. */
  readonly createdump: string | undefined;
}

/** The program that a command's first word starts. Undefined unless that is a Native AOT program. */
export function aotProgramNamed(word: string, searchPath = ''): AotProgram | undefined {
  const candidates = word.includes('/') ? [word] : searchPath.split(delimiter).map((folder) => join(folder, word));
  const file = candidates.find(isExecutable);
  const path = file && unlessRefused(() => realpathSync(file));
  if (!path || !unlessRefused(() => exportsDebugHeader(path))) return undefined;
  const createdump = join(dirname(path), 'createdump');
  return { path, createdump: isExecutable(createdump) ? createdump : undefined };
}

export function aotProgramOf(pid: number): AotProgram | undefined {
  return aotProgramNamed(`/proc/${pid}/exe`);
}

export function whyNoCreatedump({ path }: AotProgram): string {
  return (
    `${path} is a Native AOT program, and no createdump lies beside it.\n` +
    `Copy the createdump of a .NET runtime of the same version into ${dirname(path)}.`
  );
}

/** Runs the createdump beside the program, so it is only for a program that the user has had sos start. */
export async function dumpAotProcess(pid: number, program: AotProgram, path: string, seconds: number): Promise<void> {
  if (!program.createdump) throw new CommandError(`cannot dump process ${pid}: ${whyNoCreatedump(program)}`);
  try {
    const args = ['--full', '--name', escapeDumpPath(path), String(pid)];
    await promisify(execFile)(program.createdump, args, { timeout: seconds * 1000 });
  } catch (error) {
    rmSync(path, { force: true });
    const { stderr = '', message } = error as Error & { stderr?: string };
    throw new CommandError(`cannot dump process ${pid}: ${(stderr.trim() || message).split('\n')[0]}`);
  }
}

function exportsDebugHeader(path: string): boolean {
  const start = Buffer.alloc(START_OF_FILE);
  const file = openSync(path, 'r');
  try {
    readSync(file, start);
  } finally {
    closeSync(file);
  }
  return start.toString('latin1', 0, ELF_MAGIC.length) === ELF_MAGIC && start.includes(EXPORT_NAME);
}

function isExecutable(path: string): boolean {
  const check = (): boolean => {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  };
  return unlessRefused(check) ?? false;
}

function unlessRefused<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    if (isSystemError(error)) return undefined;
    throw error;
  }
}
