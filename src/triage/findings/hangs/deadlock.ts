import { DataError } from '../../../common/errors.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { threadEvidence } from '../../evidence/stacks.js';
import { namedWaitEvidence, type WaitEvidence, waitEvidence } from '../../evidence/waits.js';
import { type Description, fact, listSection, threadSections, threadText } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { placesOf } from '../../framework/signature-parts.js';
import { gapInWaitGraph } from '../../waits/gaps.js';
import { isMostlyAmong } from '../../waits/queues.js';
import { waitGraphOf } from '../../waits/wait-graph.js';
import { awaitedText, cycleText, waitLines } from '../../waits/wait-wording.js';

const MOST_WAITS_AS_FACTS = 4;

/** `threads` are those in the cycle. */
export interface DeadlockFinding extends FindingOf<'deadlock'> {
  /** One for each of `threads`. In a simple cycle, each waits for the next and the last for the first. */
  readonly cycle: readonly WaitEvidence[];
  /** Threads that wait for one in the cycle, directly or through each other. */
  readonly waitingBehind: readonly WaitEvidence[];
  /** Threads that wait for a semaphore or a task, which may or may not depend on the cycle. */
  readonly waitingWithoutOwner: readonly WaitEvidence[];
}

export default defineFinding<DeadlockFinding>({
  kind: 'deadlock',
  severity: 'error',
  subject: 'deadlocks',
  needs: 'runtime',
  requires: 'fields',
  find: findDeadlocks,
  // The signature covers all deadlocks, because their order is a matter of chance.
  signature: (_, all) => signatureOfCycles(all),
  describe,
  explains: holdsUp,
});

/** Throws where it finds none and the dump could hide one. */
function findDeadlocks(clr: ManagedProcess): Found<DeadlockFinding>[] {
  const { deadlocks, withoutOwner } = waitGraphOf(clr);
  const gap = gapInWaitGraph(clr);
  if (gap && deadlocks.length === 0) throw new DataError(gap);
  if (gap) clr.reporter.partial(gap);
  return deadlocks.map(({ cycle, behind }) => {
    const waits = cycle.map(namedWaitEvidence);
    // The first location would not do, because it depends on the order in which the threads started.
    const locations = waits.flatMap(({ location }) => location ?? []);
    return {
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

/** A finding is an effect of the deadlock if most of its threads are in the cycle, or wait behind it. */
function holdsUp({ cycle, waitingBehind }: DeadlockFinding, other: FindingOf): boolean {
  return isMostlyAmong([...cycle, ...waitingBehind], other);
}

function describe({ cycle, waitingBehind, waitingWithoutOwner, threads }: DeadlockFinding): Description {
  const isShort = cycle.length <= MOST_WAITS_AS_FACTS;
  return {
    meaning: meaningOfCycle(cycle),
    facts: isShort ? cycle.flatMap((wait) => fact('Wait', `${threadText(wait)} waits for ${awaitedText(wait)}`)) : [],
    sections: [
      ...listSection('The cycle', isShort ? [] : waitLines(cycle)),
      ...threadSections(threads),
      ...listSection('Waiting behind the cycle', waitLines(waitingBehind)),
      ...listSection('Also waiting, for what has no owner', waitLines(waitingWithoutOwner)),
    ],
    waitCycle: cycle,
  };
}

function meaningOfCycle(cycle: readonly WaitEvidence[]): string {
  if (cycle.length === 1) return 'This thread waits for what only it could do, so it cannot go on.';
  const advice = cycle.some(({ kind }) => kind === 'static-constructor')
    ? 'A static constructor must not wait for a lock, a task or a thread.'
    : 'Take locks in one order everywhere.';
  return `Each of these threads waits for another of them, so none can go on. ${advice}`;
}

/** Lambdas count as their method, so the kinds of wait tell more cycles apart. What `lock` uses depends on the target. */
function signatureOfCycles(deadlocks: readonly DeadlockFinding[]): string[] {
  const kinds = new Set(deadlocks.flatMap(({ cycle }) => cycle.map(({ kind }) => kind)));
  const special = (
    ['reader-writer-lock', 'thread', 'mutex', 'static-constructor', 'task', 'finalizers'] as const
  ).filter((kind) => kinds.has(kind));
  return [
    special.length > 0 ? `with ${special.join(' and ')}` : '',
    placesOf(deadlocks.flatMap(({ threads }) => threads)),
  ];
}
