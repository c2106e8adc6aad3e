import { ifReadable } from '../../../common/errors.js';
import { groupBy } from '../../../common/group-by.js';
import { SemaphoreSlim } from '../../../bcl/locks/lock-shapes.js';
import type { ResourceKind, ThreadWait } from '../../../bcl/locks/thread-waits.js';
import { isAlive } from '../../../threads/thread-state.js';
import { objectAt } from '../../../heap/managed-object.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { firstUserFrame, threadEvidence } from '../../evidence/stacks.js';
import { blockingThreads, type WaitEvidence, waitEvidence } from '../../evidence/waits.js';
import { type Description, fact, listSection, threadSections } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { inMethods } from '../../framework/signature-parts.js';
import { waitGraphOf } from '../../waits/wait-graph.js';
import { awaitedText, countWaiting, RESOURCE_NAMES, threadLabel, waitLines } from '../../waits/wait-wording.js';
import { faultOf } from '../crashes/fault.js';

/** Waiting for other work to end is what programs normally do. */
const ORDINARY_WAITS: readonly ResourceKind[] = ['thread', 'task', 'finalizers'];

/** One for each lock. `threads` are its owners, whose stacks tell why it is not free, and then its waiters. */
export interface LockContentionFinding extends FindingOf<'lock-contention'> {
  readonly waits: readonly WaitEvidence[];
  /** The waits are part of a cycle that a time-out will break. */
  readonly isTimedCycle: boolean;
  /** An owner has ended without letting go, so the lock will never be freed. */
  readonly isOrphaned: boolean;
}

export default defineFinding<LockContentionFinding>({
  kind: 'lock-contention',
  severity: 'warning',
  subject: 'lock contention',
  needs: 'runtime',
  find: findContention,
  signature: ({ waits }) => [inMethods(waits.flatMap(({ location }) => location ?? []))],
  describe,
});

/** One for each lock that is waited for outside a deadlock, the most wanted first. */
function findContention(clr: ManagedProcess): Found<LockContentionFinding>[] {
  const { others, withoutOwner, timedCycles } = waitGraphOf(clr);
  const inCycle = new Set(timedCycles.flat());
  // A lock that has no holder is about to be taken.
  const contending = others.filter(
    ({ kind, hasUnknownOwner, blockers }) =>
      !ORDINARY_WAITS.includes(kind) && (hasUnknownOwner === true || blockers.length > 0),
  );
  const byLock = groupBy([...contending, ...withoutOwner.filter(isUsedAsLock)], ({ object, kind }) => object ?? kind);
  const crashed = faultOf(clr.target)?.osId;
  return (
    [...byLock.values()]
      .filter((waits) => waits.some(({ thread }) => thread.role() !== 'finalizer'))
      // A thread that crashes keeps its locks for as long as the process takes to end.
      .filter((waits) => blockingThreads(waits).every(({ record }) => record.osId !== crashed))
      .filter(
        (waits) => waits.length > 1 || inCycle.has(waits[0]) || isOrphaned(waits[0]) || concernsUserCode(waits[0]),
      )
      .sort((a, b) => b.length - a.length)
      .map((waits) =>
        findingOf(
          waits,
          waits.some((wait) => inCycle.has(wait)),
        ),
      )
  );
}

function isOrphaned({ blockers }: ThreadWait): boolean {
  return blockers.some(({ thread }) => !isAlive(thread));
}

/** At any moment, some lock inside a library or a test host is likely to be busy. */
function concernsUserCode(wait: ThreadWait): boolean {
  // Two threads often meet at a class while a program starts.
  if (wait.kind === 'static-constructor') return false;
  return [wait.thread, ...blockingThreads([wait])].some((thread) => firstUserFrame(threadEvidence(thread).frames));
}

/** Other semaphores are as likely to be signals that idle consumers wait for. */
function isUsedAsLock({ thread, kind, object = 0 }: ThreadWait): boolean {
  return kind === 'semaphore' && ifReadable(() => SemaphoreSlim.tryView(objectAt(thread.clr, object))?.maxCount) === 1;
}

function findingOf(waits: readonly ThreadWait[], isTimedCycle: boolean): Found<LockContentionFinding> {
  const evidence = waits.map(waitEvidence);
  const threads = new Set([...blockingThreads(waits), ...waits.map(({ thread }) => thread)]);
  const remark = isTimedCycle ? ', in a cycle that only a time-out will break' : '';
  return {
    title: `Lock contention: ${countWaiting(waits.length, 'thread')} for ${lockText(waits, evidence[0].type)}${remark}`,
    threads: [...threads].map(threadEvidence),
    location: evidence.find(({ location }) => location)?.location ?? null,
    next: ['deadlocks', 'parallelstacks'],
    waits: evidence,
    isTimedCycle,
    isOrphaned: waits.some(isOrphaned),
  };
}

function lockText(waits: readonly ThreadWait[], type: string | null): string {
  const [{ kind }] = waits;
  const lock = kind === 'monitor' && type ? `the monitor of a ${type}` : `a ${RESOURCE_NAMES[kind]}`;
  if (kind === 'static-constructor')
    return `the static constructor of ${type}, which ${threadLabel(blockingThreads(waits)[0])} runs`;
  if (waits.some(({ hasUnknownOwner }) => hasUnknownOwner)) return `${lock} whose owner the dump does not tell`;
  if (kind === 'semaphore') return lock;
  const owners = blockingThreads(
    waits.map((wait) => ({ ...wait, blockers: wait.blockers.filter(({ isQueuedAhead }) => !isQueuedAhead) })),
  );
  if (waits.some(isOrphaned)) return `${lock} held by a thread that has ended`;
  if (owners.length === 0) return lock;
  return `${lock} held by ${owners.length === 1 ? threadLabel(owners[0]) : `${owners.length} threads`}`;
}

function describe(finding: LockContentionFinding): Description {
  const { waits, threads } = finding;
  return {
    meaning: meaningOfContention(finding),
    facts: waits.slice(0, 1).flatMap((wait) => fact('Waited for', awaitedText(wait))),
    sections: [...listSection('Waiting', waitLines(waits)), ...threadSections(threads)],
  };
}

function meaningOfContention({ isOrphaned, isTimedCycle }: LockContentionFinding): string {
  if (isOrphaned)
    return 'The owner ended without releasing the lock, so it will never be freed. Release locks in a finally block.';
  return isTimedCycle
    ? 'These waits form a cycle, which lasts until one of them times out. Take locks in one order everywhere.'
    : "A dump is one moment, so the lock may be only busy. Its owner's stack, or a second dump, tells if it is stuck.";
}
