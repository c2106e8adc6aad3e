// How another process sees the file system and itself. Only Linux tells us; elsewhere we assume our own view.
import { statSync } from 'node:fs';
import { procFile } from './process-table.js';

/** The prefix by which we reach the process's paths. It is empty unless the process has its own mounts or root. */
export function rootPrefixOf(pid: number): string {
  return differsFromOurs(pid, 'ns/mnt', 'ino') || differsFromOurs(pid, 'root/', 'ino') ? `/proc/${pid}/root` : '';
}

/** The id that the process has in its own PID namespace. */
export function innerIdOf(pid: number): number {
  return Number(/^NSpid:.*\s(\d+)$/m.exec(procFile(pid, 'status') ?? '')?.[1] ?? pid);
}

/** A service with a private /tmp counts as a container too. */
export function isInContainer(pid: number): boolean {
  return rootPrefixOf(pid) !== '' || innerIdOf(pid) !== pid;
}

/** The process's temporary folder, as the process itself names it. */
export function temporaryFolderOf(pid: number): string {
  return /(?:^|\0)TMPDIR=([^\0]+)/.exec(procFile(pid, 'environ') ?? '')?.[1] ?? '/tmp';
}

export function belongsToAnotherUser(pid: number): boolean {
  return differsFromOurs(pid, '', 'uid');
}

/** Whether the process can write into a folder of ours. */
export function sharesOurFiles(pid: number): boolean {
  return rootPrefixOf(pid) === '' && !belongsToAnotherUser(pid);
}

function differsFromOurs(pid: number, file: string, key: 'ino' | 'uid'): boolean {
  try {
    return statSync(`/proc/self/${file}`)[key] !== statSync(`/proc/${pid}/${file}`)[key];
  } catch {
    return false;
  }
}
