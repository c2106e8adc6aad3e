// Where runtimes listen for diagnostics requests.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Terminal } from '../../terminal.js';
import { rootOf, temporaryFolderOf } from './file-view.js';
import { isLinux, isRunning, linuxProcess, procFile } from './process-table.js';

type Environment = Terminal['environment'];

const PIPES = '\\\\.\\pipe\\';
/** The key is the process's start time. A named pipe has none. */
const SOCKET_NAME = /^dotnet-diagnostic-(\d+)(?:-(\d+)-socket)?$/;

export interface DiagnosticsSocket {
  readonly pid: number;
  readonly path: string;
  /** Left by an earlier process with the same id. */
  readonly isStale: boolean;
}

export function socketFolder(environment: Environment): string {
  return process.platform === 'win32' ? PIPES : environment.TMPDIR || '/tmp';
}

/** The sockets of running processes in our own temporary folder, by rising id. */
export function listSockets(environment: Environment): DiagnosticsSocket[] {
  return socketsIn(socketFolder(environment))
    .filter(({ pid, key }) => isRunning(pid) && isKeyOf(pid, key))
    .map(({ pid, path }) => ({ pid, path, isStale: false }))
    .sort((a, b) => a.pid - b.pid);
}

/** Looks in our own temporary folder and, on Linux, in that of the process, which may be inside a container. */
export function socketOf(pid: number, environment: Environment): DiagnosticsSocket | undefined {
  const named = (folder: string, id: number): DiagnosticsSocket[] =>
    socketsIn(folder)
      .filter((socket) => socket.pid === id)
      .sort((a, b) => Number(b.key) - Number(a.key))
      .map(({ path, key }) => ({ pid, path, isStale: !isKeyOf(pid, key) }));
  const ours = named(socketFolder(environment), pid);
  const theirs = isLinux ? named(rootOf(pid) + temporaryFolderOf(pid), innerIdOf(pid)) : [];
  return [...ours, ...theirs].find(({ isStale }) => !isStale) ?? ours.at(0);
}

/** The id that the process has in its own namespace. */
function innerIdOf(pid: number): number {
  return Number(/^NSpid:.*\s(\d+)$/m.exec(procFile(pid, 'status') ?? '')?.[1] ?? pid);
}

/** A runtime that cannot read its start time takes 0. */
function isKeyOf(pid: number, key: string): boolean {
  return !isLinux || key === '0' || linuxProcess(pid)?.started === key;
}

function socketsIn(folder: string): { pid: number; key: string; path: string }[] {
  try {
    return readdirSync(folder).flatMap((name) => {
      const [, pid, key = '0'] = SOCKET_NAME.exec(name) ?? [];
      return pid ? [{ pid: Number(pid), key, path: folder === PIPES ? PIPES + name : join(folder, name) }] : [];
    });
  } catch {
    return [];
  }
}
