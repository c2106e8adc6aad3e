import type { ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { isLinux, listProcesses, type ProcessEntry } from './process-table.js';
import { becomeSubreaper, type Subreaper } from './subreaper.js';

/** Other systems list their processes only through another program. */
const WATCH_MS = isLinux ? 100 : 3000;
const POLL_MS = 20;
const GRACE_MS = 2000;
const KILL_MS = 10_000;

/**
 * A program and all that it starts. Neither a group nor a session holds those together, so they are followed by parent.
 * An orphan stays ours because we adopt it or, where that cannot be done, because we saw it before.
 */
export class Descendants {
  private readonly subreaper?: Subreaper;
  private readonly watch?: NodeJS.Timeout;
  /** The start time of each, by id. */
  private known = new Map<number, string>();
  private program?: ChildProcess;

  /** Make it before the program starts. */
  constructor() {
    // After `exec sos run`, the shell's children are ours too, and their orphans could not be told from the program's.
    const hasChildren = isLinux && listProcesses().some(({ parent }) => parent === process.pid);
    this.subreaper = hasChildren ? undefined : becomeSubreaper();
    if (this.subreaper) process.on('SIGCHLD', this.refresh);
    else this.watch = setInterval(this.refresh, WATCH_MS);
  }

  follow(program: ChildProcess): void {
    this.program = program;
    this.refresh();
  }

  isProgram(pid: number): boolean {
    return pid === this.program?.pid;
  }

  /** Those that run now, each after its parent. */
  running(): ProcessEntry[] {
    const all = listProcesses();
    const members = all.filter((entry) => this.isKnown(entry));
    const ids = new Set(members.map(({ pid }) => pid));
    const family = members.filter(({ parent }) => !ids.has(parent));
    for (const { pid, started } of family) {
      // On Windows an orphan keeps its parent's id, which a later process may have.
      const isChild = (entry: ProcessEntry): boolean =>
        entry.parent === pid && !(Number(entry.started) < Number(started)) && !family.includes(entry);
      family.push(...all.filter(isChild));
    }
    this.known = new Map(family.map(({ pid, started }) => [pid, started]));
    for (const { pid, parent, isZombie } of family)
      if (isZombie && parent === process.pid && !this.isProgram(pid)) this.subreaper?.reap(pid);
    return family.filter(({ isZombie }) => !isZombie);
  }

  /** Waits until none that passes the test runs any more, or the time is up. */
  async outlast(milliseconds: number, isAwaited: (entry: ProcessEntry) => boolean = () => true): Promise<void> {
    const deadline = performance.now() + milliseconds;
    while (this.running().some(isAwaited) && performance.now() < deadline) await sleep(POLL_MS);
  }

  /** Asks all to end, then kills them. Gives those that could not be ended. */
  async end(): Promise<ProcessEntry[]> {
    this.signal('SIGTERM');
    await this.outlast(GRACE_MS);
    // In rounds, since one may start another while the list is read.
    const deadline = performance.now() + KILL_MS;
    while (this.signal('SIGKILL') > 0 && performance.now() < deadline) await sleep(POLL_MS);
    clearInterval(this.watch);
    process.off('SIGCHLD', this.refresh);
    const survivors = this.running();
    this.subreaper?.resign();
    return survivors;
  }

  /** Gives the number that got it. */
  signal(signal: NodeJS.Signals): number {
    return this.running().filter(({ pid }) => {
      try {
        return process.kill(pid, signal);
      } catch {
        // It has just ended, or has become another user's.
        return false;
      }
    }).length;
  }

  private isKnown({ pid, parent, started }: ProcessEntry): boolean {
    if (this.known.get(pid) === started) return true;
    return parent === process.pid && (this.subreaper !== undefined || this.isProgram(pid));
  }

  private readonly refresh = (): void => void this.running();
}
