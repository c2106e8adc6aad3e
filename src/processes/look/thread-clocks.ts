// How much each thread has run, as the scheduler counts it. Reading this needs no pause.
import { uptime } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { procFile, statusField } from '../process-table.js';
import { threadIdsOf } from './threads.js';

/** Positions in /proc/<pid>/stat, after the name. These count ticks. */
const Stat = { userTime: 11, systemTime: 12, started: 19 };
const MS_PER_TICK = 10;
const NS_PER_MS = 1e6;
const TURN_MS = 2;
const POLL_MS = 5;

export interface ThreadClock {
  readonly osId: number;
  /** The thread's id inside its container. */
  readonly innerOsId: number;
  /** Whether the thread is running or waits for a processor. */
  readonly isRunnable: boolean;
  readonly cpuMs: number;
  /** The time for which the thread was ready to run while others had the processors. */
  readonly queuedMs: number;
  /** How often the thread has gone to sleep. */
  readonly sleeps: number;
  readonly ageMs: number;
}

export function threadClocksOf(pid: number): ThreadClock[] {
  const uptimeMs = uptime() * 1000;
  return threadIdsOf(pid).flatMap((osId) => {
    const [stat, status, schedstat] = ['stat', 'status', 'schedstat'].map((name) =>
      procFile(pid, `task/${osId}/${name}`),
    );
    if (!stat || !status) return [];
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const msOf = (index: number): number => Number(fields[index]) * MS_PER_TICK;
    // Not every kernel keeps the exact times.
    const [ranNs = 0, queuedNs = 0] = schedstat?.split(' ').map(Number) ?? [];
    return {
      osId,
      innerOsId: Number(statusField(status, 'NSpid')?.split('\t').at(-1) ?? osId),
      isRunnable: fields[0] === 'R',
      cpuMs: ranNs / NS_PER_MS || msOf(Stat.userTime) + msOf(Stat.systemTime),
      queuedMs: queuedNs / NS_PER_MS,
      sleeps: Number(statusField(status, 'voluntary_ctxt_switches') ?? 0),
      ageMs: Math.max(0, uptimeMs - msOf(Stat.started)),
    };
  });
}

/** Waits until each thread that is ready to run now has had some processor time or has gone to sleep, or for `limitMs`. */
export async function untilThreadsHaveRun(pid: number, limitMs: number): Promise<void> {
  const ready = threadClocksOf(pid).filter(({ isRunnable }) => isRunnable);
  const before = new Map(ready.map((clock) => [clock.osId, clock]));
  const isBehind = ({ osId, isRunnable, cpuMs, sleeps }: ThreadClock): boolean => {
    const then = before.get(osId);
    return then !== undefined && isRunnable && sleeps === then.sleeps && cpuMs < then.cpuMs + TURN_MS;
  };
  const deadline = Date.now() + limitMs;
  while (before.size > 0 && Date.now() < deadline && threadClocksOf(pid).some(isBehind)) await sleep(POLL_MS);
}
