// Starting and ending a program that is debugged.
import { type ChildProcess, spawn } from 'node:child_process';
import { readlinkSync, rmSync } from 'node:fs';
import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { rootPrefixOf, temporaryFolderOf } from './containers.js';
import { linuxProcess } from './process-table.js';
import type { Environment } from './sockets.js';

const LONGEST_DEATH_MS = 5000;
const POLL_MS = 5;
const GATE = 3;
const SHELL_NAME = /^[a-z_]\w*$/i;

export const canDebugHere = process.platform === 'linux' && process.arch === 'x64';

/** The start time tells the process from a later one with the same id. */
export interface ProcessIdentity {
  readonly pid: number;
  readonly started: string;
}

/** A descriptor of ours, a pipe, or nothing. */
export type Stream = number | 'pipe' | 'ignore';

export function isStillRunning({ pid, started }: ProcessIdentity): boolean {
  const entry = linuxProcess(pid);
  return entry?.started === started && !entry.isZombie;
}

/** Empty if the process has ended. */
export function executableOf(pid: number): string {
  try {
    return readlinkSync(`/proc/${pid}/exe`);
  } catch {
    return '';
  }
}

/** The two pipes on which a runtime waits for a debugger have this path, and `-in` or `-out`. */
export function debugPipePrefix({ pid, started }: ProcessIdentity): string {
  return `${rootPrefixOf(pid)}${temporaryFolderOf(pid)}/clr-debug-pipe-${pid}-${started}`;
}

/**
 * Starts a shell that becomes the program at `release`, so that the id is known before the runtime starts. The program
 * gets a session of its own, because the SIGINT of a Ctrl-C would end it.
 */
export function startHeld(
  command: readonly string[],
  { folder, environment, stdio }: { folder?: string; environment: Environment; stdio: readonly Stream[] },
): { child: ChildProcess; release: () => void } {
  // A shell drops variables with names such as `Logging__Microsoft.AspNetCore`.
  const unusual = Object.entries(environment).filter(([name, value]) => value !== undefined && !SHELL_NAME.test(name));
  const restore = unusual.length > 0 ? ['/usr/bin/env', '--', ...unusual.map((entry) => entry.join('='))] : [];
  const script = `read -r _ <&${GATE} && exec "$@" ${GATE}<&-`;
  const child = spawn('/bin/sh', ['-c', script, 'sos', ...restore, ...command], {
    cwd: folder,
    env: environment,
    stdio: [...stdio, 'pipe'],
    detached: true,
  });
  for (const stream of child.stdio) stream?.on('error', () => {});
  return { child, release: () => void (child.stdio[GATE] as Writable).end('\n') };
}

/** Kills the program, and removes what its runtime would have removed. `withGroup` also kills what it has started. */
export async function endProgram(program: ProcessIdentity, { withGroup }: { withGroup: boolean }): Promise<void> {
  if (!isStillRunning(program)) return;
  const pipes = debugPipePrefix(program);
  const socket = `${pipes.replace(/clr-debug-pipe(?=[-\d]+$)/, 'dotnet-diagnostic')}-socket`;
  try {
    process.kill(withGroup ? -program.pid : program.pid, 'SIGKILL');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
  for (let waited = 0; waited < LONGEST_DEATH_MS && isStillRunning(program); waited += POLL_MS) await sleep(POLL_MS);
  for (const path of [`${pipes}-in`, `${pipes}-out`, socket]) rmSync(path, { force: true });
}
