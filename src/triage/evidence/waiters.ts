// Chains of awaits, and the threads that wait beside them, as findings show them.
import { groupBy } from '../../common/group-by.js';
import { perOwner } from '../../common/memo.js';
import type { Chain } from '../../bcl/async/await-chains.js';
import type { IncomingRequest } from '../../bcl/http/incoming-requests.js';
import type { AwaitKind } from '../../bcl/waiting/await-target.js';
import { ageOf, type Waiter } from '../../bcl/waiting/waiters.js';
import { asyncEvidence } from './await-piles.js';
import { blockingPlaceOf, reachedHandler, waitingFrame } from './blocking-place.js';
import type { FrameEvidence, ThreadEvidence } from './evidence-types.js';
import { isInLockWrapper } from './lock-wrappers.js';
import { STANDARD_METHOD } from './request-groups.js';
import { threadEvidence } from './stacks.js';

const MOST_GROUPS = 20;

/**
 * Async methods or threads that wait for the same thing at one place.
 * @definition waiters
 */
export interface WaiterGroup {
  readonly count: number;
  /** How many of them block a thread. */
  readonly threadCount: number;
  readonly waitsFor: AwaitKind;
  /** The server whose reply or connection is awaited. Null with --redact. */
  readonly host: string | null;
  /** The innermost frame of the program's own code. */
  readonly location: FrameEvidence | null;
  /** The async methods of the first of them, innermost first, and then the stack of its thread. */
  readonly frames: readonly FrameEvidence[];
  /** The most frequent route among the requests that they serve. Null with --redact. */
  readonly route: string | null;
  /** Half of them have waited at least this long. Null where the dump does not tell. */
  readonly ageMs: number | null;
}

export function chainEvidence(chain: Chain): FrameEvidence[] {
  return chain.flatMap((frame) => (frame.isMethod ? asyncEvidence(frame) : []));
}

export function framesOfWaiter({ chain, thread }: Waiter): FrameEvidence[] {
  return [...chainEvidence(chain), ...(thread ? threadEvidence(thread).frames : [])];
}

export const placeOf = perOwner(({ chain, thread, request, target }: Waiter): FrameEvidence | null => {
  const from = (start: number): FrameEvidence | null => {
    const end = chain.findIndex(({ isUserCode }, index) => isUserCode && index >= start);
    return waitingFrame(chainEvidence(chain.slice(start, end + 1)));
  };
  const innermost = from(0);
  const isWrapped = innermost && target.semaphore && isInLockWrapper(innermost.method);
  const own = (isWrapped && from(chain.findIndex(({ isUserCode }) => isUserCode) + 1)) || innermost;
  if (own) return own;
  return thread ? blockingPlaceOf(thread) : request ? reachedHandler(request, chainEvidence(chain)) : null;
});

export function placeKey(waiter: Waiter): string {
  const place = placeOf(waiter);
  return place ? `${place.method}:${place.line}` : (waiter.request?.route ?? '');
}

/** Undefined if the dump tells no age. */
export function medianAge(waiters: readonly Waiter[]): number | undefined {
  const ages = waiters.flatMap((waiter) => ageOf(waiter) ?? []).sort((a, b) => b - a);
  return ages.at(Math.floor((ages.length - 1) / 2));
}

/** Groups the items by their keys, the largest group first. */
export function largestFirst<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): Item[][] {
  return [...groupBy(items, keyOf).values()].sort((a, b) => b.length - a.length);
}

export function waiterGroups(waiters: readonly Waiter[]): WaiterGroup[] {
  const keyOf = (waiter: Waiter): string => `${waiter.target.kind} ${waiter.target.pool?.host} ${placeKey(waiter)}`;
  return largestFirst(waiters, keyOf)
    .slice(0, MOST_GROUPS)
    .map((alike) => {
      const [{ target }] = alike;
      const routes = alike.flatMap(({ request }) => (request && routeText(request)) ?? []);
      return {
        count: alike.length,
        threadCount: alike.filter((waiter) => waiter.thread).length,
        waitsFor: target.kind,
        host: target.pool?.host ?? null,
        location: placeOf(alike[0]),
        frames: framesOfWaiter(alike[0]),
        route: largestFirst(routes, (route) => route).at(0)?.[0] ?? null,
        ageMs: medianAge(alike) ?? null,
      };
    });
}

function routeText({ method = '', route }: IncomingRequest): string | undefined {
  return route && (STANDARD_METHOD.test(method) ? `${method} ${route}` : route);
}

export function threadsAmong(waiters: readonly Waiter[]): ThreadEvidence[] {
  return waiters.flatMap(({ thread }) => (thread ? threadEvidence(thread) : []));
}
