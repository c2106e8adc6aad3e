import { prefixedHex } from '../../../common/hex.js';
import type { ConnectionPool } from '../../../bcl/connection-pool.js';
import { type AwaitKind, awaitTargetText } from '../../../bcl/waiting/await-target.js';
import { type Waiter, waitersOf } from '../../../bcl/waiting/waiters.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import {
  largestFirst,
  medianAge,
  placeKey,
  threadsAmong,
  type WaiterGroup,
  waiterGroups,
} from '../../evidence/waiters.js';
import type { Examination } from '../../framework/check.js';
import { type Description, fact } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import {
  ASYNC_WORK,
  ageText,
  countText,
  firstStackSection,
  haveWaited,
  holdsUpRequests,
  holdsUpWork,
  inFirstPlace,
  placesSection,
  servesRequest,
} from '../../waits/queues.js';

const MANY = 10;
/** Fewer than many requests count once they have waited this long for a server. */
const FEW = { count: 3, ms: 30_000 };

const ON_SERVER: readonly AwaitKind[] = ['http-reply', 'http-connection', 'database-reply', 'database-connection'];
const IN_PROCESS: readonly AwaitKind[] = ['task', 'channel', 'socket', 'pipe', 'file', 'unknown'];
/** A long poll waits with a time limit or a token. ASP.NET Core's own awaits are for the client, or for its limits. */
const MEANT_TO_LAST =
  /WhenAny|CompleteOnInvokePromise|CancellationPromise|^Microsoft\.AspNetCore\.(Server|Http\.Connections|SignalR|RateLimiting)\./;

/** `threads` are the blocked ones among the waiters. */
export interface StalledAwaitsFinding extends FindingOf<'stalled-awaits'> {
  readonly count: number;
  readonly waitsFor: AwaitKind;
  /** Null with --redact, and where no server is awaited. */
  readonly host: string | null;
  /** Half of them have waited at least this long. */
  readonly ageMs: number;
  readonly waiters: readonly WaiterGroup[];
}

export default defineFinding<StalledAwaitsFinding>({
  kind: 'stalled-awaits',
  severity: 'warning',
  subject: ASYNC_WORK,
  needs: 'heap',
  requires: 'fields',
  find: findStalls,
  signature: ({ waitsFor, waiters }) => [`on ${waitsFor}`, inFirstPlace(waiters)],
  describe,
});

function findStalls(clr: ManagedProcess, { findings, isRedacted }: Examination): Found<StalledAwaitsFinding>[] {
  const told = new Set(findings.flatMap(({ threads }) => threads.map(({ osId }) => osId)));
  const all = waitersOf(clr).filter(({ thread }) => !thread || !told.has(thread.record.osId));
  const onServer = largestFirst(
    all.filter(({ target }) => ON_SERVER.includes(target.kind) && !isAtExhaustedPool(target.pool, findings)),
    (waiter) => `${waiter.target.kind} ${waiter.target.pool?.host ?? placeKey(waiter)}`,
  );
  const inProcess = largestFirst(all.filter(isUnexpectedWait), (waiter) => `${waiter.target.kind} ${placeKey(waiter)}`);
  return [...onServer, ...inProcess]
    .filter(isStalled)
    .sort((a, b) => b.length - a.length)
    .map((stalled) => findingOf(stalled, isRedacted));
}

/** The finding of an exhausted pool already shows that pool's holders and its queue. */
function isAtExhaustedPool(pool: ConnectionPool | undefined, findings: readonly FindingOf[]): boolean {
  return (
    pool !== undefined &&
    findings.some((finding) => 'address' in finding && finding.address === prefixedHex(pool.object.address))
  );
}

function isUnexpectedWait(waiter: Waiter): boolean {
  const { chain, target } = waiter;
  if (!servesRequest(waiter) || chain.length === 0 || !IN_PROCESS.includes(target.kind)) return false;
  const own = chain.findIndex(({ isUserCode }) => isUserCode);
  return !chain.slice(0, own < 0 ? 1 : own).some(({ site }) => MEANT_TO_LAST.test(site.name));
}

function isStalled(alike: readonly Waiter[]): boolean {
  const requests = alike.filter(servesRequest);
  if (requests.length >= MANY) return holdsUpRequests(requests);
  if (alike.length >= MANY) return holdsUpWork(alike);
  return ON_SERVER.includes(alike[0].target.kind) && requests.length >= FEW.count && haveWaited(requests, FEW.ms);
}

function findingOf(stalled: readonly Waiter[], isRedacted: boolean): Found<StalledAwaitsFinding> {
  const waiters = waiterGroups(stalled);
  const [{ waitsFor, host, location }] = waiters;
  const target = awaitTargetText(waitsFor, isRedacted ? null : host);
  const subject = ON_SERVER.includes(waitsFor) ? 'Slow downstream' : 'Stalled requests';
  const place = inFirstPlace(waiters);
  return {
    title: `${subject}: ${countText(stalled)} for ${target}${place && `, ${waiters.length > 1 ? 'most ' : ''}${place}`}`,
    threads: threadsAmong(stalled),
    location,
    next: [
      ...(stalled.some(servesRequest) ? ['dumprequests'] : []),
      ...(waitsFor.startsWith('http') ? ['dumphttp -pending'] : []),
      'dumpasync -jmc',
    ],
    count: stalled.length,
    waitsFor,
    host,
    ageMs: medianAge(stalled) ?? 0,
    waiters,
  };
}

function describe({ waitsFor, host, ageMs, waiters }: StalledAwaitsFinding): Description {
  return {
    meaning: ON_SERVER.includes(waitsFor)
      ? 'The server is slow or does not answer, so the calls pile up. Look at that server, and give the calls a time-out.'
      : 'These requests have stood at one await for a long time. Look at the code that should complete what they await.',
    facts: [...fact('Waiting for', awaitTargetText(waitsFor, host)), ...fact('Median wait', ageText(ageMs))],
    sections: [...placesSection('Waiting', waiters), ...firstStackSection('Stack of a waiter', waiters)],
  };
}
