import type { ChildProcess } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { isLinux, listProcesses, type ProcessEntry } from './process-table.js';
import { becomeSubreaper, type Subreaper } from './subreaper.js';
import { enterJob } from './windows/job.js';

/** Outside Linux, each listing starts another program, so processes are listed less often. */
const WATCH_MS = isLinux ? 100 : 3000;
const POLL_MS = 20;
const GRACE_MS = 2000;
const KILL_MS = 10_000;

/**
 * A program and all that it starts. No process group or session holds them all, so they are found by
 * their parents. An orphan stays in the set because we adopt it on Linux, or because it is in our job object on
 * Windows. Where neither can be done, it stays because we saw it before.
 */
export class Descendants {
  private readonly subreaper?: Subreaper;
  private readonly jobMembers = enterJob();
  private readonly watch?: NodeJS.Timeout;
  /** The start time of each descendant, by process id. */
  private known = new Map<number, string>();
  private program?: ChildProcess;

  /** Construct this before the program starts, so that no orphan is missed. */
  constructor() {
    // After `exec sos run`, the shell's children are ours too, and their orphans could not be told from the program's.
    const hasChildren = isLinux && listProcesses().some(({ parent }) => parent === process.pid);
    this.subreaper = hasChildren ? undefined : becomeSubreaper();
    if (this.subreaper) process.on('SIGCHLD', this.refresh);
    else if (!this.jobMembers) this.watch = setInterval(this.refresh, WATCH_MS);
  }

  follow(program: ChildProcess): void {
    this.program = program;
    this.refresh();
  }

  isProgram(pid: number): boolean {
    return pid === this.program?.pid;
  }

  /** The descendants that are running now, each after its parent. */
  running(): ProcessEntry[] {
    const all = listProcesses();
    const inJob = this.jobMembers?.();
    const members = all.filter((entry) => inJob?.has(entry.pid) || this.isKnown(entry));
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

  /** Waits until every descendant that passes `isAwaited` has ended, or the time is up. */
  async waitForExit(milliseconds: number, isAwaited: (entry: ProcessEntry) => boolean = () => true): Promise<void> {
    const deadline = performance.now() + milliseconds;
    while (this.running().some(isAwaited) && performance.now() < deadline) await sleep(POLL_MS);
  }

  /** Asks all descendants to end, and then kills them. Returns the processes that could not be ended. */
  async end(): Promise<ProcessEntry[]> {
    this.signal('SIGTERM');
    await this.waitForExit(GRACE_MS);
    // The kill is repeated, since a process may start another while the list is read.
    const deadline = performance.now() + KILL_MS;
    while (this.signal('SIGKILL') > 0 && performance.now() < deadline) await sleep(POLL_MS);
    clearInterval(this.watch);
    process.off('SIGCHLD', this.refresh);
    const survivors = this.running();
    this.subreaper?.resign();
    return survivors;
  }

  /** Returns how many processes got the signal. */
  signal(signal: NodeJS.Signals): number {
    return this.running().filter(({ pid }) => {
      try {
        return process.kill(pid, signal);
      } catch {
        // The process has just ended, or now belongs to another user.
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
