import { DataError } from '../../common/errors.js';
import type { ThreadWait } from '../../execution/locks/thread-waits.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { SEVERITIES } from '../findings.js';
import type { DeadlockFinding } from './findings.js';
import { countWaiting, evidenceOf, threadLabel, waitEvidence } from './wait-evidence.js';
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
      title: titleOf(cycle),
      threads: cycle.map(({ thread }) => evidenceOf(thread)),
      location: locations.sort((a, b) => Number(a.method > b.method) - Number(a.method < b.method)).at(0) ?? null,
      next: ['deadlocks', 'parallelstacks', 'syncblk'],
      cycle: waits,
      waitingBehind: behind.map(waitEvidence),
      waitingWithoutOwner: withoutOwner.map(waitEvidence),
    };
  });
}

/** Why a cycle may have been missed. */
export function gapInWaitGraph(clr: ManagedProcess): string | undefined {
  const { length } = waitGraphOf(clr).others.filter(({ hasUnknownOwner }) => hasUnknownOwner);
  if (length === 0) return undefined;
  return `${countWaiting(length, 'thread')} for another, and the dump does not tell for which. Mini and triage dumps lack most owners; take a heap or full dump.`;
}

function titleOf(cycle: readonly ThreadWait[]): string {
  const names = cycle.map(({ thread }) => threadLabel(thread));
  if (names.length === 1) return `Deadlock: ${names[0]} waits for itself`;
  const shown =
    names.length > MOST_NAMED
      ? [...names.slice(0, MOST_NAMED - 1), `${names.length - MOST_NAMED + 1} more threads`]
      : names;
  return `Deadlock: ${shown.slice(0, -1).join(', ')} and ${shown[shown.length - 1]} wait for each other`;
}
