// How another process sees the file system and itself. Only Linux tells; elsewhere it is taken to see what we do.
import { statSync } from 'node:fs';
import { procFile } from './process-table.js';

/** What goes before one of the process's paths to make it ours: nothing, unless it has mounts or a root of its own. */
export function rootOf(pid: number): string {
  return differs(pid, 'ns/mnt', 'ino') || differs(pid, 'root/', 'ino') ? `/proc/${pid}/root` : '';
}

/** The id that the process has in its own PID namespace. */
export function innerIdOf(pid: number): number {
  return Number(/^NSpid:.*\s(\d+)$/m.exec(procFile(pid, 'status') ?? '')?.[1] ?? pid);
}

/** Also true of a service with a private /tmp. */
export function isInContainer(pid: number): boolean {
  return rootOf(pid) !== '' || innerIdOf(pid) !== pid;
}

/** As the process sees it. */
export function temporaryFolderOf(pid: number): string {
  return /(?:^|\0)TMPDIR=([^\0]+)/.exec(procFile(pid, 'environ') ?? '')?.[1] ?? '/tmp';
}

export function belongsToAnother(pid: number): boolean {
  return differs(pid, '', 'uid');
}

/** Whether it can write into a folder of ours. */
export function sharesOurFiles(pid: number): boolean {
  return rootOf(pid) === '' && !belongsToAnother(pid);
}

function differs(pid: number, file: string, key: 'ino' | 'uid'): boolean {
  try {
    return statSync(`/proc/self/${file}`)[key] !== statSync(`/proc/${pid}/${file}`)[key];
  } catch {
    return false;
  }
}
