// A dump has no clock, but a process notes the time in many places. The latest note is a lower bound for the moment of
// the dump, so every age here is a lower bound too. Kestrel notes the time each second.
import { ifReadable } from '../common/errors.js';
import { perOwner } from '../common/memo.js';
import type { Instance, ManagedObject } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { field } from '../heap/shapes/field.js';
import { defineShape } from '../heap/shapes/shape.js';
import { DATE_TICKS_BITS, DAYS_BEFORE_1970, MILLISECONDS_PER_DAY } from '../heap/values/core-structs.js';
import { instancesOf } from '../heap/walk/census.js';
import { objectsIn } from './collections/collections.js';
import { Timer, TimerQueue, TokenSource } from './timer-shapes.js';

const KESTREL = 'Microsoft.AspNetCore.Server.Kestrel.Core';
const DATE_TICKS_PER_MS = 10_000n;
const NANOSECONDS_PER_MS = 1e6;
/** Kestrel's date has whole seconds, and is renewed each second. */
const DATE_HEADER_LAG_MS = 2000;

/** A tick count, and the time at which it was taken. */
const Origin = defineShape({
  type: [],
  isStructural: true,
  fields: { tickCount: field.i64('Item1'), time: field.struct('Item2') },
});

const ConnectionTimeouts = defineShape({
  type: `${KESTREL}.Internal.Infrastructure.TimeoutControl`,
  assembly: KESTREL,
  since: 8,
  fields: { lastHeartbeat: field.i64('_lastTimestamp') },
});

const DateHeader = defineShape({
  type: `${KESTREL}.Internal.Http.DateHeaderValueManager+DateHeaderValues`,
  assembly: KESTREL,
  fields: { text: field.string('String') },
});

/** The latest value of Environment.TickCount64 that the process has noted, or 0. */
const latestTickCount = perOwner((clr: ManagedProcess): number => {
  let latest = 0;
  const note = (read: () => bigint | number): void => void (latest = Math.max(latest, Number(ifReadable(read) ?? 0)));
  for (const queue of ifReadable(() => [...objectsIn(TimerQueue.static(clr, 'instances'))]) ?? [])
    note(() => TimerQueue.view(queue).scheduledAt);
  for (const timer of instancesOf(clr, (type) => Timer.describes(type))) note(() => Timer.view(timer).startedAt);
  // On Linux a Stopwatch and the tick count have one origin. Before .NET 8, Kestrel noted the date here.
  if (clr.dump.os !== 'linux') return latest;
  for (const timeouts of instancesOf(
    clr,
    (type) => ConnectionTimeouts.describes(type) && !!type.field('_timeProvider'),
  ))
    note(() => Number(ConnectionTimeouts.view(timeouts).lastHeartbeat) / NANOSECONDS_PER_MS);
  return Math.floor(latest);
});

/** In milliseconds since 1970, or 0. */
const latestTime = perOwner((clr: ManagedProcess): number => {
  let header = 0;
  for (const values of instancesOf(clr, (type) => DateHeader.describes(type)))
    header = Math.max(header, Date.parse(ifReadable(() => DateHeader.view(values).text) ?? '') || 0);
  const counted = ifReadable(() => {
    const origin = Origin.tryView(TimerQueue.static(clr, 'origin'));
    return origin && timeOf(origin.time) + latestTickCount(clr) - Number(origin.tickCount);
  });
  if (header === 0) return counted ?? 0;
  // The tick count is more exact, unless the wall clock has been set since the origin.
  return counted !== undefined && counted > header && counted < header + DATE_HEADER_LAG_MS ? counted : header;
});

function timeOf({ clr, data }: Instance): number {
  const ticks = BigInt.asUintN(DATE_TICKS_BITS, clr.memory.u64(data));
  return Number(ticks / DATE_TICKS_PER_MS) - DAYS_BEFORE_1970 * MILLISECONDS_PER_DAY;
}

/** The milliseconds since a DateTime in UTC. Undefined for one that is not set. */
export function ageOfDate(date: Instance): number | undefined {
  const [then, now] = [timeOf(date), latestTime(date.clr)];
  return then > 0 && now > 0 ? Math.max(0, now - then) : undefined;
}

/** The milliseconds since CancelAfter was called on a token source. Undefined for other objects. */
export function ageOfTimeLimit(object: ManagedObject): number | undefined {
  const timer = TokenSource.tryView(object)?.timer;
  return timer && ageOfTimer(timer);
}

/** The milliseconds since a TimerQueueTimer was set, or last fired. Undefined for other objects. */
export function ageOfTimer(object: ManagedObject): number | undefined {
  const timer = Timer.tryView(object);
  return timer && Math.max(0, latestTickCount(object.clr) - Number(timer.startedAt));
}
