// Where runtimes listen for diagnostics requests.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Terminal } from '../terminal.js';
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
  const named = (folder: string | undefined, id: number): DiagnosticsSocket[] =>
    socketsIn(folder)
      .filter((socket) => socket.pid === id)
      .sort((a, b) => Number(b.key) - Number(a.key))
      .map(({ path, key }) => ({ pid, path, isStale: !isKeyOf(pid, key) }));
  const isCurrent = ({ isStale }: DiagnosticsSocket): boolean => !isStale;
  const ours = named(socketFolder(environment), pid);
  return ours.find(isCurrent) ?? named(ownFolderOf(pid), innerIdOf(pid)).find(isCurrent) ?? ours.at(0);
}

/** The temporary folder of the process, as it sees it. */
export function temporaryFolderOf(pid: number): string {
  return /(?:^|\0)TMPDIR=([^\0]+)/.exec(procFile(pid, 'environ') ?? '')?.[1] ?? '/tmp';
}

/** Where we find the files of a process that has a file system of its own; undefined if it shares ours. */
export function foreignRootOf(pid: number): string | undefined {
  try {
    const [ours, theirs] = ['self', pid].map((id) => statSync(`/proc/${id}/root/`));
    return ours.dev === theirs.dev && ours.ino === theirs.ino ? undefined : `/proc/${pid}/root`;
  } catch {
    return undefined;
  }
}

function ownFolderOf(pid: number): string | undefined {
  return isLinux ? (foreignRootOf(pid) ?? '') + temporaryFolderOf(pid) : undefined;
}

/** The id that the process has in its own namespace. */
function innerIdOf(pid: number): number {
  return Number(/^NSpid:.*\s(\d+)$/m.exec(procFile(pid, 'status') ?? '')?.[1] ?? pid);
}

/** A runtime that cannot read its start time takes 0. */
function isKeyOf(pid: number, key: string): boolean {
  return !isLinux || key === '0' || linuxProcess(pid)?.started === key;
}

function socketsIn(folder: string | undefined): { pid: number; key: string; path: string }[] {
  if (folder === undefined) return [];
  try {
    return readdirSync(folder).flatMap((name) => {
      const [, pid, key = '0'] = SOCKET_NAME.exec(name) ?? [];
      return pid ? [{ pid: Number(pid), key, path: folder === PIPES ? PIPES + name : join(folder, name) }] : [];
    });
  } catch {
    return [];
  }
}
