import { randomBytes } from 'node:crypto';
import { closeSync, copyFileSync, openSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join, posix, resolve } from 'node:path';
import { CommandError } from '../../common/errors.js';
import type { Terminal } from '../terminal.js';
import { type DumpType, writeDump } from './ipc.js';
import { isRunning, procFile } from './process-table.js';
import { foreignRootOf, socketFolder, socketOf, temporaryFolderOf } from './sockets.js';

export const DUMP_SECONDS = 600;

export interface DumpRequest {
  readonly pid: number;
  readonly path: string;
  readonly type: DumpType;
  readonly seconds: number;
}

/** Has a running process dump itself. The file appears whole or not at all. Gives its size. */
export async function dumpProcess(request: DumpRequest, environment: Terminal['environment']): Promise<number> {
  const { pid, path, type, seconds } = request;
  const socket = requireSocket(pid, environment);
  const name = `.sos-${randomBytes(6).toString('hex')}.part`;
  const draft = resolve(dirname(path), name);
  // A process in a container cannot reach our folder, so it writes into its own.
  const root = foreignRootOf(pid);
  const asSeen = root ? posix.join(temporaryFolderOf(pid), name) : draft;
  const written = join(root ?? '', asSeen);
  try {
    if (root) closeSync(openSync(draft, 'wx', 0o600));
    await writeDump(socket, asSeen, type, seconds);
    if (root) copyFileSync(written, draft);
    renameSync(draft, path);
    return statSync(path).size;
  } catch (error) {
    if (!(error instanceof CommandError) && !(error as NodeJS.ErrnoException).syscall) throw error;
    throw new CommandError(`cannot dump process ${pid}: ${(error as Error).message}.`);
  } finally {
    for (const file of [draft, written]) rmSync(file, { force: true });
  }
}

export function hasRuntime(pid: number): boolean {
  return procFile(pid, 'maps')?.includes('/libcoreclr.so') ?? false;
}

function requireSocket(pid: number, environment: Terminal['environment']): string {
  if (!isRunning(pid)) throw new CommandError(`there is no process ${pid}. "sos ps" lists the .NET processes.`);
  const socket = socketOf(pid, environment);
  if (socket && !socket.isStale) return socket.path;
  if (hasRuntime(pid)) {
    throw new CommandError(
      `process ${pid} runs .NET, but has no diagnostics socket.\n` +
        'Start it without DOTNET_EnableDiagnostics=0, and with a TMPDIR that it can write to.',
    );
  }
  const cause = socket
    ? `${socket.path} is stale, left by an earlier process with the same id`
    : `it has no diagnostics socket in ${socketFolder(environment)}`;
  throw new CommandError(`process ${pid} is not a .NET process: ${cause}. "sos ps" lists those that are.`);
}
