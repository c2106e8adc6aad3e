import type { IncomingRequest } from '../../bcl/http/incoming-requests.js';
import { type AwaitKind, awaitTargetOf, awaitTargetText } from '../../bcl/waiting/await-target.js';
import { grouped } from '../../common/counts.js';
import { durationText } from '../../common/duration.js';
import { groupBy } from '../../common/group-by.js';
import { activityOf } from './activity.js';
import { asyncEvidence, isUserAwait, oldestOf } from './await-piles.js';
import type { FrameEvidence } from './evidence-types.js';
import { placeText } from './plain-names.js';

/** A client may send any word as the method. */
export const STANDARD_METHOD = /^(GET|PUT|DELETE|POST|HEAD|TRACE|PATCH|CONNECT|OPTIONS|QUERY)$/;

/** Where a request stands. */
export interface RequestPlace {
  /** `running` and `blocked` requests have a thread. */
  readonly state: 'awaiting' | 'running' | 'blocked';
  /** The innermost frame of the user's own code. */
  readonly location: FrameEvidence | null;
  /** @schema { "type": ["string", "null"] } */
  readonly awaited: AwaitKind | null;
  /** The server that is awaited. Null with --redact. */
  readonly host: string | null;
}

/**
 * Requests for one route that are at one place.
 * @definition requestGroup
 */
export interface RequestGroup extends RequestPlace {
  readonly count: number;
  readonly method: string | null;
  /** The template, and never the client's path. Null if routing has chosen none, and with --redact. */
  readonly route: string | null;
  /** The response has begun, as that of a WebSocket has. */
  readonly isStreaming: boolean;
  /** A lower bound for the oldest of them. */
  readonly ageMs: number | null;
}

export function placeOfRequest({ thread, chain }: IncomingRequest): RequestPlace {
  const activity = thread && activityOf(thread);
  if (activity) {
    const state = activity.state === 'running' ? 'running' : 'blocked';
    return { state, location: activity.location, awaited: null, host: null };
  }
  const own = chain.find(isUserAwait);
  const target = chain.length > 0 ? awaitTargetOf(chain) : undefined;
  const location = own ? asyncEvidence(own) : null;
  return { state: 'awaiting', location, awaited: target?.kind ?? null, host: target?.pool?.host ?? null };
}

/** Groups the requests, with the largest group first and the streams last. */
export function requestGroupsOf(requests: readonly IncomingRequest[], isRedacted: boolean): RequestGroup[] {
  const described = requests.map((request) => {
    const { method = '', route = null, isStreaming = false, ageMs } = request;
    const place = placeOfRequest(request);
    const line = { method: STANDARD_METHOD.test(method) ? method : null, route, isStreaming };
    return { ageMs, shared: { ...line, ...place, ...(isRedacted && { route: null, host: null }) } };
  });
  const groups = groupBy(described, ({ shared }) => JSON.stringify(shared));
  return Array.from(groups.values(), (all) => ({ count: all.length, ...all[0].shared, ageMs: oldestOf(all) })).sort(
    (a, b) => Number(a.isStreaming) - Number(b.isStreaming) || weightOf(b) - weightOf(a),
  );
}

/** One request that has lasted a minute matters more than ten that have just come. */
function weightOf({ count, ageMs }: RequestGroup): number {
  return count * (1 + (ageMs ?? 0) / 1000);
}

/** `150 x GET api/orders/{id}, for up to 5 s, awaiting an HTTP reply from example.com:443 in Shop.Client.Get at Client.cs:9` */
export function requestGroupText(group: RequestGroup): string {
  const { count, method, route, isStreaming, ageMs, state, location, awaited, host } = group;
  const what = [method ?? 'request', route === '' ? '/' : route, isStreaming && '(streaming)'];
  const age = ageMs !== null && ageMs >= 1000 && `${count > 1 ? 'the oldest ' : ''}for ${durationText(ageMs)}`;
  const doing = [state, awaited && awaited !== 'unknown' && awaitTargetText(awaited, host)];
  const where = [...doing, location ? `in ${placeText(location)}` : 'outside your code'];
  return [`${grouped(count)} x ${what.filter(Boolean).join(' ')}`, age, where.filter(Boolean).join(' ')]
    .filter(Boolean)
    .join(', ');
}
