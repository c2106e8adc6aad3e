import { perOwner } from '../../common/memo.js';
import { type ThreadWait, threadWaits } from '../../bcl/locks/thread-waits.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { cyclicComponents } from './cyclic-components.js';

export interface Deadlock {
  readonly cycle: readonly ThreadWait[];
  /** The nearest first. */
  readonly behind: readonly ThreadWait[];
}

export interface WaitGraph {
  readonly deadlocks: readonly Deadlock[];
  /** Cycles that a time-out will break. */
  readonly timedCycles: readonly (readonly ThreadWait[])[];
  /** Deadlocks, unless a wait has a time-out, which the dump does not tell. */
  readonly doubtfulCycles: readonly (readonly ThreadWait[])[];
  /** The waits for a lock or a thread that are neither in a deadlock nor behind one. */
  readonly others: readonly ThreadWait[];
  /** The waits for a semaphore or for a task that no thread is running. Any thread may end such a wait. */
  readonly withoutOwner: readonly ThreadWait[];
}

export const waitGraphOf = perOwner((clr: ManagedProcess): WaitGraph => {
  const waits = threadWaits(clr);
  const byThread = new Map(waits.map((wait) => [wait.thread, wait]));
  const ahead = (wait: ThreadWait): ThreadWait[] =>
    wait.blockers.flatMap(({ thread }) => (thread && byThread.get(thread)) ?? []);
  const cycles = cyclicComponents(waits, (wait) => (wait.hasTimeout || wait.hasUnknownLimit ? [] : ahead(wait)));

  const followers = new Map<ThreadWait, ThreadWait[]>(waits.map((wait) => [wait, []]));
  for (const wait of waits) for (const next of ahead(wait)) followers.get(next)?.push(wait);
  const inCycles = new Set(cycles.flat());
  const deadlocks = cycles.map((cycle) => {
    // A set's iterator also meets what is added on the way.
    const reached = new Set(cycle);
    for (const wait of reached) {
      for (const follower of followers.get(wait) ?? []) if (!inCycles.has(follower)) reached.add(follower);
    }
    return { cycle, behind: [...reached].slice(cycle.length) };
  });

  const stuck = new Set(deadlocks.flatMap(({ cycle, behind }) => [...cycle, ...behind]));
  const isOwnerless = ({ kind, blockers }: ThreadWait): boolean =>
    kind === 'semaphore' || (kind === 'task' && blockers.length === 0);
  const others = waits.filter((wait) => !stuck.has(wait) && !isOwnerless(wait));
  const doubtfulCycles = cyclicComponents(others, (wait) => (wait.hasTimeout ? [] : ahead(wait)));
  const inDoubt = new Set(doubtfulCycles.flat());
  const timedCycles = cyclicComponents(others, (wait) => (inDoubt.has(wait) ? [] : ahead(wait)));
  return { deadlocks, timedCycles, doubtfulCycles, others, withoutOwner: waits.filter(isOwnerless) };
});
