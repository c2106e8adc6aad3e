import { randomUUID } from 'node:crypto';
import { copyFileSync, mkdtempSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { CommandError } from '../common/errors.js';
import { host, isWindows } from '../common/host.js';
import { type DumpType, StaleSocketError, writeDump } from './diagnostics-protocol.js';
import { belongsToAnotherUser, innerIdOf, rootPrefixOf, sharesOurFiles, temporaryFolderOf } from './containers.js';
import { aotProgramOf } from './native-aot.js';
import { hasRuntime, isRunning, linuxProcess, procFile } from './process-table.js';
import { dotnetProcessesBelow, type Environment, socketFolder, socketOf } from './sockets.js';
import { DumpInbox } from './windows/dump-inbox.js';

export const DUMP_SECONDS = 600;

export interface DumpRequest {
  readonly pid: number;
  readonly path: string;
  readonly type: DumpType;
  readonly seconds: number;
}

/** Called before a dump is asked for, so that nobody waits for a dump only to learn this. */
export function warnOfUnreadableDumps(warn: (message: string) => void): void {
  if (host.platform === 'darwin')
    warn('on macOS, .NET writes its dumps as Mach-O cores, which sos cannot read. dotnet-dump and lldb can.');
}

/** Has a running process dump itself. The file appears whole or not at all. Returns the file's size. */
export async function dumpProcess(request: DumpRequest, environment: Environment): Promise<number> {
  const { pid, path, type, seconds } = request;
  const socket = requireSocket(pid, environment);
  const leftovers: string[] = [];
  let inbox: DumpInbox | undefined;
  try {
    // Once this folder is gone, a process that answers too late has nowhere to leave a file.
    const drafts = mkdtempSync(resolve(dirname(path), '.sos-'));
    leftovers.push(drafts);
    const draft = join(drafts, 'dump');
    if (sharesOurFiles(pid)) {
      inbox = new DumpInbox(drafts);
      await writeDump(socket, join(inbox.path, 'dump'), type, seconds);
      inbox.deliver();
    } else {
      const pathInProcess = join(temporaryFolderOf(pid), `sos-${randomUUID()}.dmp`);
      leftovers.push(rootPrefixOf(pid) + pathInProcess);
      await writeDump(socket, pathInProcess, type, seconds);
      copyFileSync(rootPrefixOf(pid) + pathInProcess, draft);
    }
    renameSync(draft, path);
    return statSync(path).size;
  } catch (error) {
    if (isWindows && error instanceof StaleSocketError) throw withoutSocket(pid, environment);
    if (!(error instanceof CommandError) && !(error as NodeJS.ErrnoException).syscall) throw error;
    throw new CommandError(`cannot dump process ${pid}: ${(error as Error).message}.`);
  } finally {
    inbox?.discard();
    for (const leftover of leftovers) rmSync(leftover, { force: true, recursive: true });
  }
}

/** The process to dump for this id. A container's first process is often a shell or an init that started .NET. */
export function processToDump(pid: number, environment: Environment): number {
  if (hasRuntime(pid) || socketOf(pid, environment)?.isStale === false) return pid;
  const below = dotnetProcessesBelow(pid, environment);
  if (below.length === 0) return pid;
  if (below.length === 1 && innerIdOf(pid) === 1) return below[0];
  const names = below.map((id) => `${id} (${linuxProcess(id)?.name ?? 'ended'})`).join(', ');
  throw new CommandError(`process ${pid} is not a .NET process. Name one of those below it: ${names}.`);
}

function requireSocket(pid: number, environment: Environment): string {
  if (!isRunning(pid)) throw new CommandError(`there is no process ${pid}. "sos ps" lists the .NET processes.`);
  if (aotProgramOf(pid)) {
    throw new CommandError(
      `process ${pid} is a Native AOT program, which cannot dump itself on request.\n` +
        `Run "createdump --full ${pid}" with the createdump of a .NET runtime.`,
    );
  }
  const socket = socketOf(pid, environment);
  if (socket && !socket.isStale) return socket.path;
  throw withoutSocket(pid, environment, socket?.path);
}

function withoutSocket(pid: number, environment: Environment, stalePath?: string): CommandError {
  const socket = isWindows ? 'diagnostics pipe' : 'diagnostics socket';
  if (hasRuntime(pid)) {
    return new CommandError(
      `process ${pid} runs .NET, but has no ${socket}.\n` +
        `Start it without DOTNET_EnableDiagnostics=0${isWindows ? '' : ', and with a TMPDIR that it can write to'}.`,
    );
  }
  if (belongsToAnotherUser(pid) && procFile(pid, 'maps') === undefined)
    return new CommandError(
      `process ${pid} belongs to another user, and shows no diagnostics socket. Run sos as that user.`,
    );
  const cause = stalePath
    ? `${stalePath} is stale, left by an earlier process with the same id`
    : `it has no ${socket} in ${socketFolder(environment)}`;
  return new CommandError(`process ${pid} is not a .NET process: ${cause}. "sos ps" lists those that are.`);
}
