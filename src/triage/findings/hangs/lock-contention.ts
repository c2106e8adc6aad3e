import { ifReadable } from '../../../common/errors.js';
import { groupBy } from '../../../common/group-by.js';
import { prefixedHex } from '../../../common/hex.js';
import { Semaphore } from '../../../bcl/locks/semaphores.js';
import { type ResourceKind, type ThreadWait, threadWaits } from '../../../bcl/locks/thread-waits.js';
import { poolStateOf } from '../../../bcl/thread-pool/pool-state.js';
import { queuedWork } from '../../../bcl/thread-pool/work-items.js';
import { type Waiter, threadWaiters } from '../../../bcl/waiting/waiters.js';
import { awaitTargetText } from '../../../bcl/waiting/await-target.js';
import { lacksHeap } from '../../../minidump/dump-kind.js';
import type { ManagedThread } from '../../../threads/managed-thread.js';
import { isAlive } from '../../../threads/thread-state.js';
import { objectAt } from '../../../heap/managed-object.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { plainMethodName } from '../../evidence/plain-names.js';
import { firstUserFrame, threadEvidence } from '../../evidence/stacks.js';
import { type WaiterGroup, waiterGroups } from '../../evidence/waiters.js';
import type { Examination } from '../../framework/check.js';
import { blockingThreads, namedWaitEvidence, type WaitEvidence } from '../../evidence/waits.js';
import { type Description, fact, frameText, listSection, threadSections } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { inMethods } from '../../framework/signature-parts.js';
import { haveWaited, holdsUpRequests, isMostlyAmong, servesRequest } from '../../waits/queues.js';
import { waitGraphOf } from '../../waits/wait-graph.js';
import { awaitedText, countWaiting, RESOURCE_NAMES, threadLabel, waitLines } from '../../waits/wait-wording.js';
import { crashedOsId } from '../crashes/fault.js';

/** Waiting for other work to end is what programs normally do. */
const ORDINARY_WAITS: readonly ResourceKind[] = ['thread', 'task', 'finalizers'];
/** Whatever their age, so many requests at one lock are more than a busy moment explains. */
const MANY_REQUESTS = { behindWaitingOwner: 8, behindRunningOwner: 24 };
/** A lock that stalls the thread pool has this many requests at it, of which one is this old, and this share of the workers. */
const STALL = { requests: 2, ms: 1000, share: 0.75 };
/** A library's lock whose owner is running, such as a logger's, is only busy unless requests have waited this long. */
const LIBRARY_PATIENCE_MS = 30_000;

/** One for each lock. `threads` are its owners, whose stacks tell why it is not free, and then its waiters. */
export interface LockContentionFinding extends FindingOf<'lock-contention'> {
  readonly waits: readonly WaitEvidence[];
  /** The waits are part of a cycle that a time-out will break. */
  readonly isTimedCycle: boolean;
  /** An owner has ended without letting go, so the lock will never be freed. */
  readonly isOrphaned: boolean;
  /** Where the owners are, and what they wait for. Absent for a dump without a heap. */
  readonly holders?: readonly WaiterGroup[];
}

export default defineFinding<LockContentionFinding>({
  kind: 'lock-contention',
  severity: 'warning',
  subject: 'lock contention',
  needs: 'runtime',
  requires: 'fields',
  find: findContention,
  signature: ({ waits }) => [inMethods(waits.flatMap(({ location }) => location ?? []))],
  describe,
  explains: ({ threads }, other) => other.kind === 'threadpool-starvation' && isMostlyAmong(threads, other),
});

/** Gives a finding for each lock that is waited for outside a deadlock, the lock with the most waiters first. */
function findContention(clr: ManagedProcess, { findings }: Examination): Found<LockContentionFinding>[] {
  const { others, withoutOwner, timedCycles } = waitGraphOf(clr);
  const inCycle = new Set(timedCycles.flat());
  // A lock that has no holder is about to be taken.
  const contending = others.filter(
    ({ kind, hasUnknownOwner, blockers }) =>
      !ORDINARY_WAITS.includes(kind) && (hasUnknownOwner === true || blockers.length > 0),
  );
  const byLock = groupBy([...contending, ...withoutOwner.filter(isUsedAsLock)], ({ object, kind }) => object ?? kind);
  const crashed = crashedOsId(clr.target);
  const told = new Set(
    findings.flatMap((finding) => (finding.kind === 'semaphore-queue' && 'address' in finding ? finding.address : [])),
  );
  return (
    [...byLock.values()]
      .filter((waits) => waits.some(({ thread }) => thread.role() !== 'finalizer'))
      // A thread that crashes keeps its locks for as long as the process takes to end.
      .filter((waits) => blockingThreads(waits).every(({ record }) => record.osId !== crashed))
      .filter(
        (waits) => waits.length > 1 || inCycle.has(waits[0]) || isOrphaned(waits[0]) || concernsUserCode(waits[0]),
      )
      .filter((waits) => !told.has(prefixedHex(waits[0].object ?? 0)))
      .filter((waits) => waits.some((wait) => inCycle.has(wait)) || !isOnlyBusy(waits))
      .sort((a, b) => b.length - a.length)
      .map((waits) =>
        findingOf(
          waits,
          waits.some((wait) => inCycle.has(wait)),
        ),
      )
  );
}

/** The threads that wait at a lock which is only busy. They do not starve the thread pool. */
export function threadsAtBusyLocks(clr: ManagedProcess): Set<ManagedThread> {
  const atLocks = waitGraphOf(clr).others.filter(({ kind }) => kind === 'monitor' || kind === 'lock');
  const busy = [...groupBy(atLocks, ({ object }) => object).values()].filter(isOnlyBusy);
  return new Set(busy.flat().map(({ thread }) => thread));
}

function waitersOn(threads: readonly ManagedThread[]): Waiter[] {
  if (threads.length === 0 || lacksHeap(threads[0].clr.dump)) return [];
  return ifReadable(() => threads.flatMap((thread) => threadWaiters(thread.clr).get(thread) ?? [])) ?? [];
}

/** Under load, some lock has waiters at any moment. */
function isOnlyBusy(waits: readonly ThreadWait[]): boolean {
  const [{ blockers, hasUnknownOwner, kind }] = waits;
  if (hasUnknownOwner || blockers.some(({ thread }) => thread && !isAlive(thread))) return false;
  const waiters = waitersOn(waits.map(({ thread }) => thread));
  const requests = waiters.filter(servesRequest);
  const isOwnerWaiting = kind === 'semaphore' || blockingThreads(waits).some((owner) => !isMoving(owner));
  // A lock that is changing hands may have no owner on record for a moment, which looks like one that has ended.
  if (waiters.length > 0 && !isOwnerWaiting && waits.every(isTakenByLibrary))
    return !haveWaited(requests, LIBRARY_PATIENCE_MS) && (requests.length > 0 || !waits.some(isOrphaned));
  if (requests.length === 0) return false;
  const many = isOwnerWaiting ? MANY_REQUESTS.behindWaitingOwner : MANY_REQUESTS.behindRunningOwner;
  return waits.length < many && !holdsUpRequests(requests) && !(isOwnerWaiting && stallsPool(waits, requests));
}

/** The pool adds only a worker or two a second, so at first most requests wait in its queue and not at the lock. */
function stallsPool(waits: readonly ThreadWait[], requests: readonly Waiter[]): boolean {
  if (requests.length < STALL.requests || !requests.some((request) => haveWaited([request], STALL.ms))) return false;
  const { clr } = waits[0].thread;
  const pool = ifReadable(() => poolStateOf(clr));
  if (pool?.kind !== 'portable') return false;
  const stuck = requests.length + waitersOn(blockingThreads(waits)).filter(servesRequest).length;
  const queued = ifReadable(() => queuedWork(clr).length) ?? 0;
  return stuck >= pool.workerCount * STALL.share && queued >= pool.workerCount;
}

/** Whether the thread runs, or waits only for a lock whose owner is moving. */
function isMoving(thread: ManagedThread, seen = new Set<ManagedThread>()): boolean {
  if (seen.has(thread)) return false;
  const wait = threadWaits(thread.clr).find((each) => each.thread === thread);
  if (wait?.kind !== 'monitor' && wait?.kind !== 'lock') return waitersOn([thread]).at(0)?.target.kind === 'running';
  return blockingThreads([wait]).every((owner) => isMoving(owner, seen.add(thread)));
}

/** A Lazy, or a collection of .NET's, takes its lock on behalf of the caller. */
function isTakenByLibrary({ thread }: ThreadWait): boolean {
  const caller = threadEvidence(thread).frames.find(
    ({ method }) => !/^System\.(Threading|Lazy|Collections)/.test(method),
  );
  return caller !== undefined && !caller.isUserCode && !caller.method.startsWith('DynamicClass.');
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
  return kind === 'semaphore' && ifReadable(() => Semaphore.tryView(objectAt(thread.clr, object))?.maxCount) === 1;
}

function findingOf(waits: readonly ThreadWait[], isTimedCycle: boolean): Found<LockContentionFinding> {
  const evidence = waits.map(namedWaitEvidence);
  const holders = waiterGroups(waitersOn(blockingThreads(waits)));
  const threads = new Set([...blockingThreads(waits), ...waits.map(({ thread }) => thread)]);
  const remark = isTimedCycle ? ', in a cycle that only a time-out will break' : '';
  return {
    title: `Lock contention: ${countWaiting(waits.length, 'thread')} for ${lockText(waits, evidence[0])}${remark || ownerRemark(holders)}`,
    threads: [...threads].map(threadEvidence),
    location: evidence.find(({ location }) => location)?.location ?? null,
    next: ['deadlocks', 'parallelstacks'],
    waits: evidence,
    isTimedCycle,
    isOrphaned: waits.some(isOrphaned),
    holders: holders.length > 0 ? holders : undefined,
  };
}

function ownerRemark(holders: readonly WaiterGroup[]): string {
  if (holders.length !== 1 || !holders[0].location) return '';
  const [{ waitsFor, location }] = holders;
  const doing =
    waitsFor === 'running'
      ? 'runs'
      : waitsFor === 'sleep'
        ? 'sleeps or waits'
        : `waits for ${awaitTargetText(waitsFor)}`;
  return `, which ${doing} in ${plainMethodName(location.method)}`;
}

function lockText(waits: readonly ThreadWait[], { type, member }: WaitEvidence): string {
  const [{ kind }] = waits;
  const name = type === 'System.LazyHelper' ? 'Lazy<T>' : kind === 'monitor' && member ? 'lock' : RESOURCE_NAMES[kind];
  const unnamed = name === 'monitor' && type ? `the monitor of a ${type}` : `a ${name}`;
  const lock = member ? `the ${name} ${member}${kind === 'semaphore' ? '' : ','}` : unnamed;
  if (kind === 'static-constructor')
    return `the static constructor of ${type}, which ${threadLabel(blockingThreads(waits)[0])} runs`;
  if (waits.some(({ hasUnknownOwner }) => hasUnknownOwner)) return `${lock} whose owner the dump does not tell`;
  if (kind === 'semaphore') return lock;
  const owners = blockingThreads(
    waits.map((wait) => ({ ...wait, blockers: wait.blockers.filter(({ isQueuedAhead }) => !isQueuedAhead) })),
  );
  if (waits.some(isOrphaned)) return `${lock} held by a thread that has ended`;
  if (owners.length === 0) return lock.replace(/,$/, '');
  return `${lock} held by ${owners.length === 1 ? threadLabel(owners[0]) : `${owners.length} threads`}`;
}

function describe(finding: LockContentionFinding): Description {
  const { waits, threads, holders = [] } = finding;
  return {
    meaning: meaningOfContention(finding),
    facts: [
      ...waits.slice(0, 1).flatMap((wait) => fact('Waited for', awaitedText(wait))),
      ...holders
        .slice(0, 1)
        .flatMap(({ waitsFor, host, location }) => [
          ...fact('Owner', waitsFor === 'running' ? 'is running' : `waits for ${awaitTargetText(waitsFor, host)}`),
          ...fact('Owner is in', location && frameText(location)),
        ]),
    ],
    sections: [...listSection('Waiting', waitLines(waits)), ...threadSections(threads)],
  };
}

function meaningOfContention({ isOrphaned, isTimedCycle, holders = [] }: LockContentionFinding): string {
  if (holders.some(({ waitsFor }) => /^(http|database|socket)/.test(waitsFor)))
    return 'The owner calls a server while it holds the lock, so all who need the lock wait for that server too.';
  if (isOrphaned)
    return 'The owner ended without releasing the lock, so it will never be freed. Release locks in a finally block.';
  return isTimedCycle
    ? 'These waits form a cycle, which lasts until one of them times out. Take locks in one order everywhere.'
    : "A dump is one moment, so the lock may be only busy. Its owner's stack, or a second dump, tells if it is stuck.";
}
