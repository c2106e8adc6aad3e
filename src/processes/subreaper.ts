import { createRequire } from 'node:module';
import type Koffi from 'koffi';
import { isLinux } from './process-table.js';

const PR_SET_CHILD_SUBREAPER = 36;
const WNOHANG = 1;

type NativeFunction = (...args: number[]) => number;

export interface Subreaper {
  /** Takes the status of an adopted process that ended. Node does that only for its own children. */
  reap(pid: number): void;
  /** Stops adopting orphans. */
  resign(): void;
}

/** Has Linux give our orphaned descendants to us and not to init. Undefined on other systems, and without koffi. */
export function becomeSubreaper(): Subreaper | undefined {
  if (!isLinux) return undefined;
  try {
    const libc = (createRequire(import.meta.url)('koffi') as typeof Koffi).load(null);
    const prctl = libc.func('int prctl(int, long, long, long, long)') as NativeFunction;
    const waitpid = libc.func('int waitpid(int, intptr_t, int)') as NativeFunction;
    if (prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) !== 0) return undefined;
    return {
      reap: (pid) => void waitpid(pid, 0, WNOHANG),
      resign: () => void prctl(PR_SET_CHILD_SUBREAPER, 0, 0, 0, 0),
    };
  } catch {
    return undefined;
  }
}
