import { counted, grouped } from '../../../common/counts.js';
import { ifReadable } from '../../../common/errors.js';
import { prefixedHex } from '../../../common/hex.js';
import { type ConnectionPool, isAtLimit } from '../../../bcl/connection-pool.js';
import { databasePoolOf } from '../../../bcl/waiting/await-target.js';
import { objectsInUse, type Waiter, waitersOf } from '../../../bcl/waiting/waiters.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import type { HexText } from '../../evidence/evidence-types.js';
import { largestFirst, threadsAmong, type WaiterGroup, waiterGroups } from '../../evidence/waiters.js';
import { type Description, fact } from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import {
  ASYNC_WORK,
  countText,
  firstStackSection,
  holdsUpRequests,
  holdsUpWork,
  inFirstPlace,
  isLongQueue,
  isMostlyAmong,
  placesSection,
} from '../../waits/queues.js';

const SETTINGS = { HttpClient: 'MaxConnectionsPerServer', Npgsql: 'Maximum Pool Size', SqlClient: 'Max Pool Size' };

/** `threads` are the blocked ones among the waiters and the holders. */
export interface ConnectionPoolExhaustedFinding extends FindingOf<'connection-pool-exhausted'> {
  readonly address: HexText;
  readonly library: 'HttpClient' | 'Npgsql' | 'SqlClient';
  /** Null with --redact. */
  readonly host: string | null;
  readonly limit: number;
  readonly queuedCount: number;
  readonly waiters: readonly WaiterGroup[];
  /** The work in progress that has one of the connections. */
  readonly holders: readonly WaiterGroup[];
  /** The connections that no such work is seen to have. They may have been leaked. */
  readonly unaccountedCount: number;
}

export default defineFinding<ConnectionPoolExhaustedFinding>({
  kind: 'connection-pool-exhausted',
  severity: 'warning',
  subject: ASYNC_WORK,
  needs: 'heap',
  requires: 'fields',
  find: (clr, { isRedacted }) => findExhaustedPools(clr, isRedacted),
  // Which methods happen to queue is chance, so the signature names those that keep the connections.
  signature: ({ library, holders, waiters }) => [
    library,
    holders.length > 0 ? 'held' : 'leaked, and awaited',
    inFirstPlace([...holders, ...waiters]),
  ],
  describe,
  explains: ({ threads }, other) => other.kind === 'threadpool-starvation' && isMostlyAmong(threads, other),
});

function findExhaustedPools(clr: ManagedProcess, isRedacted: boolean): Found<ConnectionPoolExhaustedFinding>[] {
  const queued = waitersOf(clr).filter(({ target }) => target.kind.endsWith('-connection'));
  return largestFirst(queued, ({ target }) => target.pool?.object.address).flatMap((queue) => {
    const { pool } = queue[0].target;
    if (pool?.limit === undefined || !isAtLimit(pool)) return [];
    if (!holdsUpRequests(queue) && !holdsUpWork(queue) && !isLongQueue(queue, pool.limit)) return [];
    const { library, limit, host = null } = pool;
    const waiting = new Set(queue);
    const holders = waitersOf(clr).filter((other) => !waiting.has(other) && usesPool(other, pool));
    const waiters = waiterGroups(queue);
    const connections = counted(limit, `${library} connection`) + (host && !isRedacted ? ` to ${host}` : '');
    return {
      title: `Connection pool exhausted: ${countText(queue)} for the ${connections}`,
      threads: threadsAmong([...holders, ...queue]),
      location: waiters[0].location,
      next: [
        library === 'HttpClient' ? 'dumphttp -pending' : `dumpobj ${prefixedHex(pool.object.address)}`,
        'dumpasync -jmc',
      ],
      address: prefixedHex(pool.object.address),
      library,
      host,
      limit,
      queuedCount: queue.length,
      waiters,
      holders: waiterGroups(holders),
      unaccountedCount: Math.max(0, limit - holders.length),
    };
  });
}

/** A database connection is also held between its commands, as in a transaction. */
function usesPool(waiter: Waiter, { object, library }: ConnectionPool): boolean {
  if (waiter.target.pool?.object.address === object.address) return true;
  if (library === 'HttpClient') return false;
  const isConnection = (used: typeof object): boolean =>
    used.address !== object.address && ifReadable(() => databasePoolOf(used))?.object.address === object.address;
  return objectsInUse(waiter).some(isConnection);
}

function describe(finding: ConnectionPoolExhaustedFinding): Description {
  const { library, address, host, limit, queuedCount, waiters, holders, unaccountedCount } = finding;
  const leaked = library === 'HttpClient' ? 'a response that was not disposed' : 'code that did not dispose them';
  return {
    meaning:
      unaccountedCount * 2 > limit
        ? `No work in progress is seen to use most of the connections, so they were probably leaked by ${leaked}.`
        : 'All connections are in use, so further calls queue. Make their holders finish sooner, or raise the limit.',
    facts: [
      ...fact('Pool', `${library} ${address}${host ? `, to ${host}` : ''}`),
      ...fact('Limit', `${grouped(limit)} (${SETTINGS[library]})`),
      ...fact('Queued', grouped(queuedCount)),
      ...fact('No holder', unaccountedCount > 0 ? counted(unaccountedCount, 'connection') : null),
    ],
    sections: [
      ...placesSection('Holding a connection', holders, true),
      ...placesSection('Waiting for a connection', waiters),
      ...firstStackSection(holders.length > 0 ? 'Stack of a holder' : 'Stack of a waiter', [...holders, ...waiters]),
    ],
  };
}
