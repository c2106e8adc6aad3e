import { counted, grouped } from '../../../common/counts.js';
import { ifReadable } from '../../../common/errors.js';
import { stackOf } from '../../../threads/stacks/frames.js';
import { frameName } from '../../../code/methods.js';
import { blockingCallOf } from '../../../bcl/locks/blocking-call.js';
import { type ResourceKind, threadWaits } from '../../../bcl/locks/thread-waits.js';
import { poolStateOf } from '../../../bcl/thread-pool/pool-state.js';
import { queuedWork } from '../../../bcl/thread-pool/work-items.js';
import { awaitTargetText } from '../../../bcl/waiting/await-target.js';
import { threadWaiters } from '../../../bcl/waiting/waiters.js';
import { lacksHeap } from '../../../minidump/dump-kind.js';
import { type ManagedThread, managedThreads } from '../../../threads/managed-thread.js';
import { ThreadState } from '../../../threads/thread-state.js';
import { isWindowsPoolWorker } from '../../../threads/windows-pool.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { blockingPlaceOf } from '../../evidence/blocking-place.js';
import type { FrameEvidence } from '../../evidence/evidence-types.js';
import { plainMethodName } from '../../evidence/plain-names.js';
import { threadEvidence } from '../../evidence/stacks.js';
import { largestFirst, type WaiterGroup, waiterGroups } from '../../evidence/waiters.js';
import {
  codeFact,
  type Description,
  fact,
  frameText,
  tableSection,
  threadSections,
} from '../../framework/description.js';
import { defineFinding, type FindingOf, type Found } from '../../framework/finding.js';
import { inMethods } from '../../framework/signature-parts.js';
import { threadsAtBusyLocks } from './lock-contention.js';

/** Not all workers need be blocked, because the pool keeps adding workers and the newest may not have blocked yet. */
const BLOCKED_SHARE = 0.75;
/**
 * With nothing queued, starvation needs this many workers that wait for tasks, and at least twice the pool's minimum.
 */
const MANY_BLOCKED = 8;

const WORKER_START = 'System.Threading.PortableThreadPool+WorkerThread.WorkerThreadStart(';
const AT_WORK = /^System\.Threading\.(ThreadPoolWorkQueue\.Dispatch|ThreadPoolTypedWorkItemQueue)/;

/** The frames do not tell these. Inlining may leave none of Monitor.Enter, and on .NET 11 it is built on Lock. */
const CALLS_BY_KIND: Partial<Record<ResourceKind, string>> = {
  monitor: 'Monitor.Enter',
  'static-constructor': 'A wait for a static constructor',
};

/** A place where workers of the thread pool block. */
export interface BlockingPlace {
  readonly frame: FrameEvidence | null;
  /** The library's method that blocks, such as `Task.Wait`. */
  readonly call: string;
  readonly threadCount: number;
  /** What the tasks that block these threads wait for. Its `location` is the async method that is awaited. */
  readonly awaited?: WaiterGroup;
}

/** `threads` are the blocked workers. */
export interface ThreadPoolStarvationFinding extends FindingOf<'threadpool-starvation'> {
  readonly workerCount: number;
  readonly blockedCount: number;
  /** Null, like the limits, where the dump lacks the pool's state. */
  readonly queuedCount: number | null;
  readonly minWorkers: number | null;
  readonly maxWorkers: number | null;
  /** The most frequent first. */
  readonly blockingCalls: readonly BlockingPlace[];
}

export default defineFinding<ThreadPoolStarvationFinding>({
  kind: 'threadpool-starvation',
  severity: 'warning',
  subject: 'thread pool starvation',
  needs: 'runtime',
  requires: 'fields',
  find: findStarvation,
  signature,
  describe,
});

/** The handlers of a minimal API all count as Main, so there the awaited method tells one fault from another. */
function signature({ blockingCalls: [{ frame, awaited }] }: ThreadPoolStarvationFinding): string[] {
  const place = inMethods(frame ? [frame] : []);
  const isVague = !frame?.isUserCode || place.endsWith('.Main');
  return [place, isVague && awaited?.location ? `for ${plainMethodName(awaited.location.method)}` : ''];
}

function findStarvation(clr: ManagedProcess): Found<ThreadPoolStarvationFinding>[] {
  const hasFrame = ({ record }: ManagedThread, test: (name: string) => boolean): boolean =>
    ifReadable(() => stackOf(clr, record.osId).frames.some((frame) => test(frameName(clr, frame)))) ?? false;
  const isAtWork = (thread: ManagedThread): boolean => hasFrame(thread, (name) => AT_WORK.test(name));
  // The gate and wait threads have the same flag.
  const isPortableWorker = (thread: ManagedThread): boolean =>
    (thread.record.state & ThreadState.threadPoolWorker) !== 0 &&
    (isAtWork(thread) || hasFrame(thread, (name) => name.startsWith(WORKER_START)));
  const workers = managedThreads(clr).filter(
    (thread) => thread.native && (isPortableWorker(thread) || isWindowsPoolWorker(thread)),
  );
  const waiting = new Set(threadWaits(clr).map(({ thread }) => thread));
  const blocked = workers.filter((thread) => isAtWork(thread) && (blockingCallOf(thread) ?? waiting.has(thread)));
  if (blocked.length === 0 || blocked.length < workers.length * BLOCKED_SHARE) return [];
  const passing = threadsAtBusyLocks(clr);
  if (blocked.filter((thread) => !passing.has(thread)).length < workers.length * BLOCKED_SHARE) return [];

  const pool = ifReadable(() => poolStateOf(clr));
  const { minWorkers = null, maxWorkers = null } = pool?.kind === 'portable' ? pool : {};
  const queuedCount = ifReadable(() => queuedWork(clr).length) ?? null;
  const onTasks = blocked.filter((thread) => blockingCallOf(thread)?.kind === 'task').length;
  // Up to its minimum, the pool adds a worker as soon as there is work.
  const holdsUpWork = queuedCount !== null && queuedCount > 0 && workers.length >= (minWorkers ?? 0);
  const hasSwollen = onTasks >= Math.max(MANY_BLOCKED, 2 * (minWorkers ?? 0));
  if (queuedCount === null && !hasSwollen) {
    clr.reporter.partial(
      'most workers of the thread pool are blocked, and the dump lacks the queue that tells if work is held up.',
    );
  }
  if (!holdsUpWork && !hasSwollen) return [];

  const blockingCalls = callsOf(clr, blocked);
  const queued = queuedCount ? `, with ${queuedCount} work item${queuedCount === 1 ? '' : 's'} queued` : '';
  const awaited = blockingCalls[0].awaited?.location;
  const tasks = awaited ? ` on tasks of ${plainMethodName(awaited.method)}` : ' on tasks';
  const cause = onTasks * 2 > blocked.length ? tasks : '';
  return [
    {
      title: `Thread pool starvation: ${blocked.length} of ${workers.length} workers are blocked${cause}${queued}`,
      threads: blocked.map(threadEvidence),
      location: blockingCalls.find(({ frame }) => frame?.isUserCode)?.frame ?? null,
      next: ['parallelstacks', 'threadpool', 'threadpoolqueue', 'dumpasync'],
      workerCount: workers.length,
      blockedCount: blocked.length,
      queuedCount,
      minWorkers,
      maxWorkers,
      blockingCalls,
    },
  ];
}

function callsOf(clr: ManagedProcess, blocked: readonly ManagedThread[]): BlockingPlace[] {
  const kinds = new Map(threadWaits(clr).map(({ thread, kind }) => [thread, kind]));
  const places = blocked.map((thread) => {
    const { name, caller } = blockingCallOf(thread) ?? {};
    const kind = kinds.get(thread);
    const call = (kind && CALLS_BY_KIND[kind]) ?? name ?? 'Monitor.Enter';
    const ofLibrary = threadEvidence(thread).frames.find(({ method }) => caller && method === frameName(clr, caller));
    return { thread, call, frame: blockingPlaceOf(thread) ?? ofLibrary ?? null };
  });
  return largestFirst(places, ({ call, frame }) => `${call} ${frame?.method} ${frame?.line}`).map((alike) => {
    const [{ frame, call }] = alike;
    const awaited = lacksHeap(clr.dump) ? undefined : ifReadable(() => awaitedBy(alike.map(({ thread }) => thread)));
    return { frame, call, threadCount: alike.length, awaited };
  });
}

function awaitedBy(threads: readonly ManagedThread[]): WaiterGroup | undefined {
  const waiters = threads.flatMap((thread) => threadWaiters(thread.clr).get(thread) ?? []);
  // Without their threads, the waiters' place is in the chain.
  const chains = waiters.flatMap((waiter) =>
    waiter.chain.some(({ isMethod }) => isMethod) ? { ...waiter, thread: undefined } : [],
  );
  return waiterGroups(chains).at(0);
}

/** A method that returns a library's task as it is leaves no frame of its own in the chain. */
function awaitedText({ location, frames }: WaiterGroup): string | undefined {
  const outermost = frames.at(-1);
  return location ? frameText(location) : outermost && plainMethodName(outermost.method);
}

function describe(finding: ThreadPoolStarvationFinding): Description {
  const { workerCount, blockedCount, queuedCount, minWorkers, maxWorkers, blockingCalls, threads } = finding;
  const limits = minWorkers === null || maxWorkers === null ? '' : ` (limits: ${minWorkers} to ${grouped(maxWorkers)})`;
  const { awaited } = blockingCalls[0];
  return {
    meaning: "The pool's workers block, so the work they wait for finds no thread. Use await in place of blocking.",
    facts: [
      ...fact('Workers', `${grouped(blockedCount)} of ${grouped(workerCount)} are blocked${limits}`),
      ...fact('Queued', queuedCount === null ? null : counted(queuedCount, 'work item')),
      ...codeFact('Awaited', awaited && awaitedText(awaited)),
      ...fact('Which awaits', awaited && awaitTargetText(awaited.waitsFor, awaited.host)),
      ...fact('Serving', awaited?.route),
    ],
    sections: [
      ...tableSection(
        'Where they block',
        ['Threads', 'Call'],
        blockingCalls.map(({ threadCount, call, frame }) => [
          grouped(threadCount),
          frame ? `${call} in ${frameText(frame)}` : call,
        ]),
      ),
      ...threadSections(threads),
    ],
  };
}
