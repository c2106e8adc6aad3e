import { unexaminedThreads } from '../../bcl/locks/unexamined-threads.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { waitGraphOf } from './wait-graph.js';
import { countWaiting, cycleText, threadLabel } from './wait-wording.js';

const MOST_NAMED = 4;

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
