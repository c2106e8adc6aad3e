// What each thread did between two looks at a running process.
import { requestsInFlight } from '../../bcl/http/incoming-requests.js';
import { blockingCallOf } from '../../bcl/locks/blocking-call.js';
import { completedWorkOf } from '../../bcl/thread-pool/completed-work.js';
import { grouped } from '../../common/counts.js';
import { durationText } from '../../common/duration.js';
import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { FrameRecord } from '../../dac/access/stacks.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Dump } from '../../minidump/dump.js';
import { type ThreadActivity, threadActivities } from './activity.js';
import { unmovedPart } from './unmoved.js';

/** A thread spins if it had a processor, or was queued for one, for this share of the time. */
const SPINNING_SHARE = 0.8;
/** Our own pause, or a collection, may put a thread to sleep that does not do so by itself. */
const STRAY_SLEEPS = 2;
/** Below this share of the time, a thread's work is not worth a line. */
const BUSY_SHARE = 0.05;
const LOCKS = ['monitor', 'lock', 'reader-writer-lock'];

/** What a thread has used between the looks. */
export interface Use {
  readonly cpuMs: number;
  readonly queuedMs: number;
  readonly sleeps: number;
}

export interface FirstLook {
  /** By the address of the runtime's Thread. `calls` are outermost first. */
  readonly threads: ReadonlyMap<Address, { readonly calls: readonly FrameRecord[]; readonly completedWork?: number }>;
  /** By the id that the thread has inside its container. */
  readonly uses: ReadonlyMap<number, Use>;
  readonly intervalMs: number;
}

/** The first look that belongs to each second one. */
export const firstLooks = new WeakMap<Dump, FirstLook>();

/**
 * `spinning` ran all the time without leaving one call. `stuck` waited all the time for a lock or within one request.
 * `unmoved` stayed in one call too, as a healthy loop that waits for events does. `busy` got on with its work.
 */
export type Progress = 'spinning' | 'stuck' | 'unmoved' | 'busy';

export interface ThreadProgress extends ThreadActivity {
  readonly progress: Progress;
  /** The processor time between the looks. */
  readonly cpuMs: number;
}

/** The threads that had work, those with the most processor time first. Empty unless there were two looks. */
export const progressOfThreads = perOwner((clr: ManagedProcess): readonly ThreadProgress[] => {
  const first = firstLooks.get(clr.dump);
  if (!first) return [];
  const requests = new Map(ifReadable(() => requestsInFlight(clr))?.map((request) => [request.thread, request]));
  const found = threadActivities(clr).flatMap((now): ThreadProgress[] => {
    const { record } = now.thread;
    const use = first.uses.get(record.innerOsId ?? record.osId);
    if (!use) return [];
    const cpuMs = Math.round(use.cpuMs);
    const then = first.threads.get(record.address);
    // A worker that has taken up another work item has moved, though its stack may be the same.
    const isAtSameWork = then && then.completedWork === ifReadable(() => completedWorkOf(now.thread));
    const unmoved = isAtSameWork && now.state !== 'idle' ? unmovedPart(then.calls, now) : undefined;
    if (!unmoved) return cpuMs >= first.intervalMs * BUSY_SHARE ? [{ ...now, progress: 'busy', cpuMs }] : [];
    const request = requests.get(now.thread);
    return [{ ...unmoved, progress: progressOf(now, use, first.intervalMs, request?.isStreaming === false), cpuMs }];
  });
  return found.sort((a, b) => b.cpuMs - a.cpuMs);
});

/** The progress of a thread that has not left its call. */
function progressOf(now: ThreadActivity, use: Use, intervalMs: number, servesRequest: boolean): Progress {
  const isAwake = now.state === 'running';
  const neverSlept = use.sleeps <= STRAY_SLEEPS;
  const ranThroughout = use.cpuMs + use.queuedMs >= intervalMs * SPINNING_SHARE && use.cpuMs >= intervalMs * BUSY_SHARE;
  // The time for which a container's quota holds a thread back is in neither clock, but such a thread does not sleep.
  if (isAwake && (ranThroughout || (neverSlept && use.cpuMs >= intervalMs * BUSY_SHARE))) return 'spinning';
  // A loop may have had the lock many times, and be waiting for it again.
  const isLockedOut = neverSlept && LOCKS.includes(blockingCallOf(now.thread)?.kind ?? '');
  if (use.cpuMs >= intervalMs * BUSY_SHARE) return 'busy';
  return servesRequest || isLockedOut ? 'stuck' : 'unmoved';
}

/** `1,980 ms of processor time in 2 s` */
export function useText(cpuMs: number, intervalMs: number): string {
  return `${grouped(cpuMs)} ms of processor time in ${durationText(intervalMs)}`;
}
