// How much each thread has run, as the scheduler counts it. Reading this needs no pause.
import { uptime } from 'node:os';
import { procFile, statusField } from '../process-table.js';
import { threadIdsOf } from './threads.js';

/** Positions in /proc/<pid>/stat, after the name. These count ticks. */
const Stat = { userTime: 11, systemTime: 12, started: 19 };
const MS_PER_TICK = 10;
const NS_PER_MS = 1e6;

export interface ThreadClock {
  readonly osId: number;
  /** The thread's id inside its container. */
  readonly innerOsId: number;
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
      cpuMs: ranNs / NS_PER_MS || msOf(Stat.userTime) + msOf(Stat.systemTime),
      queuedMs: queuedNs / NS_PER_MS,
      sleeps: Number(statusField(status, 'voluntary_ctxt_switches') ?? 0),
      ageMs: Math.max(0, uptimeMs - msOf(Stat.started)),
    };
  });
}
