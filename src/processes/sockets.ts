// Where runtimes listen for diagnostics requests.
import { lstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { isWindows } from '../common/host.js';
import { innerIdOf, isInContainer, rootPrefixOf, temporaryFolderOf } from './containers.js';
import { hasRuntime, isLinux, isRunning, linuxProcess, listProcesses } from './process-table.js';

export type Environment = Readonly<Record<string, string | undefined>>;

const PIPES = '\\\\.\\pipe\\';
/** The key is the process's start time. */
const SOCKET_NAME = /^dotnet-diagnostic-(\d+)-(\d+)-socket$/;

export interface DiagnosticsSocket {
  readonly pid: number;
  readonly path: string;
  /** The socket was left by an earlier process with the same id. */
  readonly isStale: boolean;
}

export function socketFolder(environment: Environment): string {
  return isWindows ? PIPES : environment.TMPDIR || '/tmp';
}

/** Named pipes cannot be listed reliably, so every process is given its pipe's name. Connecting tells whether the pipe exists. */
function pipeOf(pid: number): DiagnosticsSocket {
  return { pid, path: `${PIPES}dotnet-diagnostic-${pid}`, isStale: false };
}

/** The sockets of running processes in our own temporary folder and in containers, by rising id. */
export function listSockets(environment: Environment): DiagnosticsSocket[] {
  if (isWindows)
    return listProcesses()
      .map(({ pid }) => pipeOf(pid))
      .sort((a, b) => a.pid - b.pid);
  const ours = socketsIn(socketFolder(environment))
    .filter(({ pid, key }) => isRunning(pid) && isKeyOf(pid, key))
    .map(({ pid, path }) => ({ pid, path, isStale: false }));
  const contained = (isLinux ? listProcesses() : [])
    .filter(({ pid, isZombie }) => !isZombie && isInContainer(pid) && !ours.some((socket) => socket.pid === pid))
    .flatMap(({ pid }) => socketOf(pid, environment) ?? [])
    // Links are left out, because a link that a container made would resolve to one of our own files.
    .filter(({ isStale, path }) => !isStale && lstatSync(path, { throwIfNoEntry: false })?.isSocket());
  return [...ours, ...contained].sort((a, b) => a.pid - b.pid);
}

/** The ids of the .NET processes that descend from this one. Only Linux has containers that need this. */
export function dotnetProcessesBelow(ancestor: number, environment: Environment): number[] {
  const all = isLinux ? listProcesses() : [];
  const family = new Set([ancestor]);
  for (const member of family) for (const { pid, parent } of all) if (parent === member) family.add(pid);
  return [...family].slice(1).filter((pid) => socketOf(pid, environment)?.isStale === false || hasRuntime(pid));
}

/** Looks in our own temporary folder and, on Linux, in that of the process, which may be inside a container. */
export function socketOf(pid: number, environment: Environment): DiagnosticsSocket | undefined {
  if (isWindows) return pipeOf(pid);
  const named = (folder: string, id: number): DiagnosticsSocket[] =>
    socketsIn(folder)
      .filter((socket) => socket.pid === id)
      .sort((a, b) => Number(b.key) - Number(a.key))
      .map(({ path, key }) => ({ pid, path, isStale: !isKeyOf(pid, key) }));
  const ours = named(socketFolder(environment), pid);
  const inItsFolder = isLinux ? named(rootPrefixOf(pid) + temporaryFolderOf(pid), innerIdOf(pid)) : [];
  return [...ours, ...inItsFolder].find(({ isStale }) => !isStale) ?? ours.at(0);
}

/** A socket's key is the start time of its process, or 0 if the runtime could not read that time. */
function isKeyOf(pid: number, key: string): boolean {
  return !isLinux || key === '0' || linuxProcess(pid)?.started === key;
}

function socketsIn(folder: string): { pid: number; key: string; path: string }[] {
  try {
    return readdirSync(folder).flatMap((name) => {
      const [, pid, key = '0'] = SOCKET_NAME.exec(name) ?? [];
      return pid ? [{ pid: Number(pid), key, path: join(folder, name) }] : [];
    });
  } catch {
    return [];
  }
}
