// The library's front end. It loads the commands only when a script runs one.
import type { Answer } from './commands/execute.js';
import type { DebuggedProgram, DebugOptions, LaunchOptions } from './library/api/debugger.js';
import type { CommandResult, DumpFile, OpenOptions } from './library/api/dump.js';
import type { ProcessOptions, RunningProcess } from './library/api/process.js';
import { openDumpWith } from './library/open-dump.js';
import type { Commands } from './library/open-process.js';
import type { CommandRunner } from './library/run.js';

export {
  ClosedError,
  CommandError,
  DataError,
  MissingMemoryError,
  NoRuntimeError,
  NotADumpError,
  OpenError,
  SosError,
  UsageError,
} from './common/errors.js';
export type { Generation } from './dac/access/gc.js';
export type { AddressType, StubEnd, StubKind } from './dac/access/stubs.js';
export type * from './library/api/debugger.js';
export type * from './library/api/dump.js';
export type * from './library/api/heap.js';
export type * from './library/api/memory.js';
export type * from './library/api/process.js';
export type * from './library/api/runtime.js';
export type * from './library/api/stubs.js';
export type * from './library/api/threads.js';
export type * from './library/api/values.js';
export type { Finding } from './triage/findings/registry.js';

const run: CommandRunner = async (host, given, circumstances) => {
  const { answerOf, execute, executeStreaming } = await import('./commands/execute.js');
  const documentOf = (command: string, { data, ...completeness }: Answer): CommandResult => ({
    command,
    ...data,
    ...completeness,
  });
  if (typeof given === 'string') {
    const { parseCommand } = await import('./commands/line/parse-command.js');
    const { name, command, input } = await parseCommand(given);
    return documentOf(name, await executeStreaming(host, command, input, answerOf, circumstances));
  }
  const { findCommand } = await import('./commands/registry.js');
  const [name] = findCommand(given.name).names;
  return documentOf(name, await execute(host, name, given.input, circumstances));
};

/** Rejects with an OpenError if the file is missing or is no dump. */
export function openDump(path: string, options: OpenOptions = {}): Promise<DumpFile> {
  return openDumpWith(run, path, options);
}

const lookFor: Commands['lookFor'] = async (given) => {
  const { findCommand } = await import('./commands/registry.js');
  const { parseCommand } = await import('./commands/line/parse-command.js');
  const { isBrief } = await import('./commands/brief-commands.js');
  const entry = findCommand(typeof given === 'string' ? (await parseCommand(given)).name : String(given?.name));
  if (isBrief(entry.names[0])) return 'in place';
  return (await entry.load()).default.looks === 'twice' ? 'twice' : 'copy';
};

/** Pauses nothing yet. Rejects with an OpenError if there is no such process, or this is not Linux on x64. */
export async function openProcess(pid: number, options: ProcessOptions = {}): Promise<RunningProcess> {
  return (await import('./library/open-process.js')).openProcessWith({ run, lookFor }, pid, options);
}

/**
 * Starts a program under the debugger, and resolves at its first stop. The command is a .dll or an executable, and its
 * arguments. Rejects with an OpenError if the program cannot be started, or this is not Linux on x64.
 */
export async function launch(command: readonly string[], options: LaunchOptions = {}): Promise<DebuggedProgram> {
  return (await import('./library/debug-program.js')).launchWith(run, command, options);
}

/** Stops a running process under the debugger. It runs on when it is closed, or when this process ends in any way. */
export async function attach(pid: number, options: DebugOptions = {}): Promise<DebuggedProgram> {
  return (await import('./library/debug-program.js')).attachWith(run, pid, options);
}
