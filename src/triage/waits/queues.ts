// What tells a queue that is stuck from one that is only busy, and how findings speak of queues.
import { counted, grouped } from '../../common/counts.js';
import { durationText } from '../../common/duration.js';
import { awaitTargetText } from '../../bcl/waiting/await-target.js';
import type { Waiter } from '../../bcl/waiting/waiters.js';
import type { ThreadEvidence } from '../evidence/evidence-types.js';
import { medianAge, type WaiterGroup } from '../evidence/waiters.js';
import { frameText, type Section, stackSection, tableSection } from '../framework/description.js';
import type { FindingOf } from '../framework/finding.js';
import { inMethods } from '../framework/signature-parts.js';

/** The checks that need the heap's tasks share a subject, so that a dump without a heap gets one note. */
export const ASYNC_WORK = 'async work that is stuck or has failed';

/** A client is waiting for a request. Other work may be a batch that is meant to queue. */
const PATIENCE_MS = { request: 3000, manyRequests: 1500, otherWork: 10_000 };
const MANY_REQUESTS = 32;
/** A queue that is this many times as long as a pool is large shows that the pool is too small, whatever its age. */
const LONG_QUEUE_PER_PLACE = 4;
const MOST_ROWS = 4;

/** A stream or a WebSocket rightly lasts. */
export function servesRequest({ request }: Waiter): boolean {
  return request !== undefined && !request.isStreaming;
}

export function haveWaited(waiters: readonly Waiter[], ms: number): boolean {
  return (medianAge(waiters) ?? 0) >= ms;
}

function requestCount(waiters: readonly Waiter[]): number {
  return new Set(waiters.filter(servesRequest).map(({ request }) => request)).size;
}

/** Whether the requests among them have waited longer than they would in a service that is only busy. */
export function holdsUpRequests(waiters: readonly Waiter[]): boolean {
  const patience = requestCount(waiters) >= MANY_REQUESTS ? PATIENCE_MS.manyRequests : PATIENCE_MS.request;
  return haveWaited(waiters.filter(servesRequest), patience);
}

export function holdsUpWork(waiters: readonly Waiter[]): boolean {
  return haveWaited(waiters, PATIENCE_MS.otherWork);
}

export function isLongQueue(waiters: readonly Waiter[], places: number): boolean {
  return requestCount(waiters) >= Math.max(MANY_REQUESTS, LONG_QUEUE_PER_PLACE * places);
}

/** Whether most threads of a warning are among these. */
export function isMostlyAmong(
  stuck: readonly Pick<ThreadEvidence, 'osId'>[],
  { severity, threads }: FindingOf,
): boolean {
  const osIds = new Set(stuck.map(({ osId }) => osId));
  return severity === 'warning' && threads.filter(({ osId }) => osIds.has(osId)).length * 2 > threads.length;
}

/** `150 requests wait`. One request may make several calls. */
export function countText(waiters: readonly Waiter[]): string {
  const requests = new Set(waiters.map(({ request }) => request));
  const isEachARequest = !requests.has(undefined) && requests.size === waiters.length;
  const noun = isEachARequest ? 'request' : waiters.every(({ thread }) => thread) ? 'thread' : 'call';
  return `${counted(waiters.length, noun)} ${waiters.length === 1 ? 'waits' : 'wait'}`;
}

/** `in Shop.Cart.Pay`, for a title or a signature. */
export function inFirstPlace(groups: readonly WaiterGroup[]): string {
  return inMethods(groups.slice(0, 1).flatMap(({ location }) => location ?? []));
}

export function ageText(ageMs: number | null | undefined): string | undefined {
  return ageMs && ageMs >= 1000 ? `${durationText(ageMs)} or more` : undefined;
}

/** A row for each place. `saysWhatFor` is for work that waits for something else than the finding's subject. */
export function placesSection(title: string, groups: readonly WaiterGroup[], saysWhatFor = false): Section[] {
  const rows = groups.slice(0, MOST_ROWS).map(({ count, threadCount, waitsFor, host, location, route, ageMs }) => {
    const parts = [
      location ? frameText(location) : 'outside your code',
      threadCount > 0 && `on ${counted(threadCount, 'thread')}`,
      saysWhatFor && (waitsFor === 'running' ? 'running' : `waiting for ${awaitTargetText(waitsFor, host)}`),
      route && `serving ${route}`,
      ageText(ageMs) && `for ${ageText(ageMs)}`,
    ];
    return [grouped(count), parts.filter(Boolean).join(', ')];
  });
  const rest = groups.slice(MOST_ROWS).reduce((sum, { count }) => sum + count, 0);
  return tableSection(title, ['Count', 'Place'], rest > 0 ? [...rows, [grouped(rest), 'elsewhere']] : rows);
}

export function firstStackSection(title: string, groups: readonly WaiterGroup[]): Section[] {
  return stackSection(title, groups.at(0)?.frames ?? []);
}
