import { UsageError } from '../../common/errors.js';
import { httpPools } from '../../bcl/http/http-pools.js';
import { type OutgoingRequest, outgoingRequests } from '../../bcl/http/outgoing-requests.js';
import { requireHeap } from '../../bcl/thread-pool/require-heap.js';
import { awaitTargetOf } from '../../bcl/waiting/await-target.js';
import { waitersOf } from '../../bcl/waiting/waiters.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { tally } from '../async/work-rows.js';
import { defineCommandWith } from '../framework/requiring.js';
import { asCount, asText, flag, option } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { grouped, heading, row, shortAddress, type Text, widest } from '../framework/text.js';
import { ageCell, ChainList, type ChainRow, chainsText, FULL_CHAINS } from './chain-rows.js';

const STATISTIC_WIDTHS = [14, -6, 10];
const POOL_WIDTHS = [16, 11, 6, 6];

interface RequestRow {
  /** Of the HttpRequestMessage. */
  readonly address: Hex;
  readonly methodTable: Hex;
  readonly method: string | null;
  readonly statusCode: number | null;
  readonly uri: string | null;
  readonly ageMs: number | null;
  readonly chain: number | null;
}

interface Statistic extends Pick<RequestRow, 'method' | 'statusCode'> {
  readonly count: number;
  readonly host: string | null;
}

interface PoolRow {
  readonly address: Hex;
  readonly host: string | null;
  readonly connectionCount: number;
  readonly limit: number | null;
  readonly queuedCount: number;
}

interface Result {
  readonly requests?: readonly RequestRow[];
  readonly statistics?: readonly Statistic[];
  readonly pools?: readonly PoolRow[];
  readonly count: number;
  readonly chains?: readonly ChainRow[];
}

export default defineCommandWith('fields', {
  summary: 'List the HTTP requests that the process has sent, with the age and the await chain of each pending one',
  details: [
    'The heap also holds requests that have ended and are garbage. One that failed has no response, so it counts as',
    'pending, but it has no chain. An age is a lower bound, and is known if the HttpClient has a Timeout.',
  ],
  needs: 'runtime',
  parameters: {
    stats: flag('Only count the requests by method, status code and host', 'stat'),
    pending: flag('Only the requests without a response'),
    completed: flag('Only the requests with a response'),
    uri: option('TEXT', asText, 'Only the requests whose URI holds this, in upper or lower case'),
    statuscode: option('NUMBER', asCount, 'Only the requests whose response has this status code'),
    pools: flag('List the connection pools instead, with their limits and queues'),
    full: FULL_CHAINS,
  },

  run({ stats, pending, completed, uri, statuscode, pools }, { clr }): Result {
    if (pending && (completed || statuscode !== undefined))
      throw new UsageError('a pending request has no response, so -pending cannot go with -completed or -statuscode.');
    requireHeap(clr);
    if (pools) {
      const rows = poolRows(clr);
      return { pools: rows, count: rows.length };
    }
    const found = outgoingRequests(clr).filter(
      (request) =>
        (request.response ? !pending : !completed) &&
        (statuscode === undefined || request.statusCode === statuscode) &&
        (uri === undefined || request.uri?.toLowerCase().includes(uri.toLowerCase())),
    );
    if (stats) return { statistics: statisticsOf(found), count: found.length };
    const chains = new ChainList();
    const requests = found.map((request) => requestRow(request, chains));
    return { requests, count: found.length, chains: chains.rows };
  },

  *text({ requests = [], statistics, pools, count, chains = [] }, { full }): Text {
    if (pools) return void (yield* poolsText(pools));
    if (statistics) yield* ['Statistics:', heading(row(STATISTIC_WIDTHS, 'Count', 'Method', 'StatusCode', 'Host'))];
    for (const { count, method, statusCode, host } of statistics ?? [])
      yield row(STATISTIC_WIDTHS, grouped(count), method ?? '', statusCode ?? '', host ?? '');
    yield* requestsText(requests);
    yield `Total ${grouped(count)} requests`;
    yield* chainsText(chains, full);
  },

  rows: ({ requests, statistics, pools }) => requests ?? statistics ?? pools ?? [],
});

function requestRow(request: OutgoingRequest, chains: ChainList): RequestRow {
  const { message, method = null, statusCode = null, uri = null, ageMs = null, chain } = request;
  const { address, type } = message;
  const number = chain.length > 0 ? chains.add({ chain, target: awaitTargetOf(chain) }) : null;
  return {
    address: asHex(address),
    methodTable: asHex(type.methodTable),
    method,
    statusCode,
    uri,
    ageMs,
    chain: number,
  };
}

function statisticsOf(requests: readonly OutgoingRequest[]): Statistic[] {
  const kinds = requests.map(({ method = null, statusCode = null, uri = '' }) => ({
    method,
    statusCode,
    host: URL.canParse(uri) ? new URL(uri).hostname : null,
  }));
  return tally(kinds, (kind) => JSON.stringify(kind))
    .map(({ first, count }) => ({ count, ...first }))
    .sort((a, b) => b.count - a.count);
}

function poolRows(clr: ManagedProcess): PoolRow[] {
  const queued = waitersOf(clr).filter(({ target }) => target.kind === 'http-connection');
  return httpPools(clr).map(({ object: { address }, host = null, connectionCount, limit = null }) => {
    const queuedCount = queued.filter(({ target }) => target.pool?.object.address === address).length;
    return { address: asHex(address), host, connectionCount, limit, queuedCount };
  });
}

function* requestsText(requests: readonly RequestRow[]): Text {
  if (requests.length === 0) return;
  const widths = [16, 16, -6, 10, -Math.max(3, widest(requests.map(({ uri }) => uri ?? ''))), 7];
  yield heading(row(widths, 'Address', 'MethodTable', 'Method', 'StatusCode', 'Uri', 'Age', 'Chain'));
  for (const { address, methodTable, method, statusCode, uri, ageMs, chain } of requests) {
    const cells = [method, statusCode, uri, ageCell(ageMs), chain].map((cell) => cell ?? '');
    yield row(widths, shortAddress(address), shortAddress(methodTable), ...cells);
  }
}

function* poolsText(pools: readonly PoolRow[]): Text {
  if (pools.length > 0) yield heading(row(POOL_WIDTHS, 'Address', 'Connections', 'Limit', 'Queued', 'Host'));
  for (const { address, connectionCount, limit, queuedCount, host } of pools)
    yield row(POOL_WIDTHS, shortAddress(address), connectionCount, limit ?? 'none', queuedCount, host ?? '');
  yield `Total ${grouped(pools.length)} pools`;
}
