import { DataError } from '../../common/errors.js';
import type { ThreadWait } from '../../execution/locks/thread-waits.js';
import { unexaminedThreads } from '../../execution/locks/unexamined-threads.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { threadEvidence } from '../evidence.js';
import { SEVERITIES } from '../findings.js';
import type { DeadlockFinding } from './findings.js';
import { countWaiting, threadLabel, waitEvidence } from './wait-evidence.js';
import { waitGraphOf } from './wait-graph.js';

const MOST_NAMED = 4;

/** Throws where it finds none and the dump could hide one. */
export function findDeadlocks(clr: ManagedProcess): DeadlockFinding[] {
  const { deadlocks, withoutOwner } = waitGraphOf(clr);
  const gap = gapInWaitGraph(clr);
  if (gap && deadlocks.length === 0) throw new DataError(gap);
  if (gap) clr.reporter.partial(gap);
  return deadlocks.map(({ cycle, behind }) => {
    const waits = cycle.map(waitEvidence);
    // Not simply the first, which depends on the order in which the threads started.
    const locations = waits.flatMap(({ location }) => location ?? []);
    return {
      kind: 'deadlock',
      severity: SEVERITIES.deadlock,
      title: `Deadlock: ${cycleText(cycle)}`,
      threads: cycle.map(({ thread }) => threadEvidence(thread)),
      location: locations.sort((a, b) => Number(a.method > b.method) - Number(a.method < b.method)).at(0) ?? null,
      next: ['deadlocks', 'parallelstacks', 'syncblk'],
      cycle: waits,
      waitingBehind: behind.map(waitEvidence),
      waitingWithoutOwner: withoutOwner.map(waitEvidence),
    };
  });
}

/** Why a cycle may have been missed, in whole sentences. */
export function gapInWaitGraph(clr: ManagedProcess): string | undefined {
  const { others, doubtfulCycles } = waitGraphOf(clr);
  const { length } = others.filter(({ hasUnknownOwner }) => hasUnknownOwner);
  const doubtful = doubtfulCycles.at(0);
  const gaps = [
    length > 0 &&
      `${countWaiting(length, 'thread')} for another, and the dump does not tell for which. Mini and triage dumps lack most owners; take a heap or full dump.`,
    doubtful &&
      `${cycleText(doubtful)}. That is a deadlock unless a wait has a time-out, which the dump does not tell. --binaries may help.`,
    unexaminedText(clr),
  ];
  return gaps.filter(Boolean).join(' ') || undefined;
}

function unexaminedText(clr: ManagedProcess): string | undefined {
  const threads = unexaminedThreads(clr);
  if (threads.length === 0) return undefined;
  const named = threads.slice(0, MOST_NAMED).map(({ thread, reason }) => {
    const label = threadLabel(thread);
    return `${thread.name() === undefined ? label : `${label} (${thread.record.osId})`} ${reason}`;
  });
  const rest = threads.length > MOST_NAMED ? `; the command deadlocks lists all ${threads.length}` : '';
  return `${threads.length === 1 ? '1 thread' : `${threads.length} threads`} could not be examined: ${named.join('; ')}${rest}.`;
}

function cycleText(cycle: readonly ThreadWait[]): string {
  const labels = cycle.map(({ thread }) => threadLabel(thread));
  // All workers of the thread pool have one name.
  const names = labels.map((label, at) =>
    labels.indexOf(label) === labels.lastIndexOf(label) ? label : `${label} (${cycle[at].thread.record.osId})`,
  );
  if (names.length === 1) return `${names[0]} waits for itself`;
  const shown =
    names.length > MOST_NAMED
      ? [...names.slice(0, MOST_NAMED - 1), `${names.length - MOST_NAMED + 1} more threads`]
      : names;
  return `${shown.slice(0, -1).join(', ')} and ${shown[shown.length - 1]} wait for each other`;
}
