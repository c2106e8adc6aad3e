import { grouped } from '../../../common/counts.js';
import { prefixedHex } from '../../../common/hex.js';
import { Semaphore } from '../../../bcl/locks/semaphores.js';
import { pastTheWait, type SemaphoreUse, useOfSemaphore } from '../../../bcl/waiting/semaphore-holders.js';
import { type Waiter, waitersOf } from '../../../bcl/waiting/waiters.js';
import type { ManagedObject } from '../../../heap/managed-object.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import type { HexText } from '../../evidence/evidence-types.js';
import { holdingFieldOf, wrapperFieldOf } from '../../evidence/holding-field.js';
import { largestFirst, threadsAmong, type WaiterGroup, waiterGroups } from '../../evidence/waiters.js';
import { codeFact, type Description, fact } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import {
  ASYNC_WORK,
  countText,
  firstStackSection,
  haveWaited,
  holdsUpRequests,
  holdsUpWork,
  inFirstPlace,
  isMostlyAmong,
  placesSection,
  servesRequest,
} from '../../waits/queues.js';

const NO_MAXIMUM = 0x7fff_ffff;
/** Only this many semaphores are examined: those with the most waiters. */
const MOST_SEMAPHORES = 20;
/** This many waiters make a queue stuck, if the holder awaits a bare task. */
const SEVERAL = 3;
/**
 * If no holder of a semaphore is found, `requests` waiting requests are stuck after `ms`, and `requestsAtOnce` are
 * stuck at any age.
 */
const UNHELD = { requests: 8, ms: 1000, requestsAtOnce: 32 };

/** `threads` are the blocked ones among the waiters and the holders. */
export interface SemaphoreQueueFinding extends FindingOf<'semaphore-queue'> {
  readonly address: HexText;
  /** The field that holds the SemaphoreSlim, such as `Shop.Cart._gate`. */
  readonly member: string | null;
  readonly maxCount: number | null;
  readonly queuedCount: number;
  readonly waiters: readonly WaiterGroup[];
  /** The work in progress whose code would release it. */
  readonly holders: readonly WaiterGroup[];
  /** The methods that wait for it are those that release it, and none of them is past its wait. */
  readonly isAbandoned: boolean;
}

export default defineFinding<SemaphoreQueueFinding>({
  kind: 'semaphore-queue',
  severity: 'warning',
  subject: ASYNC_WORK,
  needs: 'heap',
  requires: 'fields',
  find: findQueues,
  signature: ({ member, waiters, isAbandoned }) => [
    isAbandoned ? 'never released' : '',
    member ? `at ${member}` : inFirstPlace(waiters),
  ],
  describe,
  explains: ({ threads }, other) => other.kind === 'threadpool-starvation' && isMostlyAmong(threads, other),
});

function findQueues(clr: ManagedProcess): Found<SemaphoreQueueFinding>[] {
  const queued = waitersOf(clr).filter(({ target }) => target.semaphore);
  return largestFirst(queued, ({ target }) => target.semaphore?.address)
    .filter((queue) => queue.length > 1 || holdsUpRequests(queue))
    .slice(0, MOST_SEMAPHORES)
    .flatMap((queue) => (queue[0].target.semaphore && findingOf(queue[0].target.semaphore, queue)) ?? []);
}

function findingOf(semaphore: ManagedObject, queue: readonly Waiter[]): Found<SemaphoreQueueFinding> | undefined {
  const { count, maxCount } = Semaphore.view(semaphore);
  // Threads alone at a semaphore that serves as a lock are lock contention.
  if (count > 0 || (maxCount === 1 && queue.every(({ thread, chain }) => thread && chain.length === 0)))
    return undefined;
  const field = holdingFieldOf(semaphore.clr, semaphore.address);
  const use = useOfSemaphore(semaphore, field?.split('.').at(-1), queue);
  const isAbandoned = use.isReleasedByWaiters && use.holders.length === 0;
  const holders = use.isReleasedByWaiters || use.holders.length > 0 ? use.holders : pastTheWait(semaphore, queue);
  const isUnheld = holders.length === 0 && hasUnheldQueue(semaphore, queue);
  if (!isAbandoned && !isUnheld && !isStuck(queue, use)) {
    const mayBeLock = maxCount !== NO_MAXIMUM || queue.some(servesRequest);
    if (use.lacksIl && mayBeLock && holders.length === 0 && queue.length >= SEVERAL)
      semaphore.clr.reporter.partial(
        `${countText(queue)} for ${field ?? 'a SemaphoreSlim'}, and the dump lacks the IL that tells whether ` +
          "anything will release it. Name the program's folder with --binaries.",
      );
    return undefined;
  }
  const member = wrapperFieldOf(semaphore.clr, semaphore.address) ?? field ?? null;
  // More of them than there are places means that some have already let go.
  const shown = holders === use.holders || holders.length <= maxCount ? holders : [];
  const waiters = waiterGroups(queue);
  const address = prefixedHex(semaphore.address);
  const subject = member ? `the SemaphoreSlim ${member}` : 'a SemaphoreSlim';
  return {
    title: `${isAbandoned ? 'Semaphore never released' : 'Queue at a semaphore'}: ${countText(queue)} for ${subject}`,
    threads: threadsAmong([...shown, ...queue]),
    location: waiters[0].location,
    next: ['dumpasync -jmc', `dumpobj ${address}`],
    address,
    member,
    maxCount: maxCount === NO_MAXIMUM ? null : maxCount,
    queuedCount: queue.length,
    waiters,
    holders: waiterGroups(shown),
    isAbandoned,
  };
}

function hasUnheldQueue(semaphore: ManagedObject, queue: readonly Waiter[]): boolean {
  const requests = queue.filter(servesRequest);
  const haveLasted = requests.length >= UNHELD.requests && haveWaited(requests, UNHELD.ms);
  if (!haveLasted && requests.length < UNHELD.requestsAtOnce) return false;
  const { clr, address } = semaphore;
  // A request that is on a thread may be between the wait and the release, without an await to show it.
  if (waitersOf(clr).some(({ thread, request, target }) => thread && request && !target.semaphore)) return false;
  return Semaphore.view(semaphore).maxCount !== NO_MAXIMUM || wrapperFieldOf(clr, address) !== undefined;
}

/** Idle consumers wait for a signal, and a batch queues at its throttle. Both are healthy. */
function isStuck(queue: readonly Waiter[], { holders, isReleasedByWaiters }: SemaphoreUse): boolean {
  if (queue.some(servesRequest)) return holdsUpRequests(queue);
  if (!isReleasedByWaiters || queue.length < SEVERAL) return false;
  const awaitsOtherCode = ({ target }: Waiter): boolean => target.kind === 'task' || target.kind === 'semaphore';
  return holders.every(awaitsOtherCode) || holdsUpWork(holders);
}

function describe(finding: SemaphoreQueueFinding): Description {
  const { address, member, maxCount, waiters, holders, isAbandoned } = finding;
  return {
    meaning: isAbandoned
      ? 'No method that would release the semaphore is in progress, so a path skipped Release. Call it in a finally block.'
      : 'The semaphore has no free place. Its holders are slow or stuck, or one of them did not release it.',
    facts: [
      ...codeFact('Field', member),
      ...fact('Semaphore', `${address}, with none free${maxCount === null ? '' : ` of ${grouped(maxCount)}`}`),
    ],
    sections: [
      ...placesSection('Holding it, to judge by their code', holders, true),
      ...placesSection('Waiting', waiters),
      ...firstStackSection(holders.length > 0 ? 'Stack of a holder' : 'Stack of a waiter', [...holders, ...waiters]),
    ],
  };
}
