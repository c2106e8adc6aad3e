import { ifReadable } from '../../common/errors.js';
import { blockingCallOf } from '../../execution/locks/blocking-call.js';
import { frameName, stackOf } from '../../execution/frames.js';
import { threadWaits } from '../../execution/locks/thread-waits.js';
import { threadAt } from '../../execution/threads.js';
import { objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { queuedObjects, slotCount } from '../../heap/roots/finalizer-queue.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { firstUserFrame, frameEvidence, threadEvidence } from '../evidence.js';
import { SEVERITIES } from '../findings.js';
import type { BlockedFinalizerFinding } from './findings.js';
import { blockingThreads, countWaiting, waitEvidence } from './wait-evidence.js';

/** A finalizer that loops, or sits in native code, looks like one that is about to return. Only a backlog tells. */
const LONG_QUEUE = 100;
const MOST_TYPES = 5;

export function findBlockedFinalizer(clr: ManagedProcess): BlockedFinalizerFinding[] {
  const thread = threadAt(clr, clr.access.threads.store().finalizerThread);
  if (!thread?.native) return [];
  const { frames } = stackOf(clr, thread.record.osId);
  const frame = frames.findLast((each) => frameName(clr, each).endsWith('.Finalize()'));
  if (!frame) return [];

  const finalizer = frameEvidence(clr, frame);
  const wait = threadWaits(clr).find((each) => each.thread === thread);
  const queueLength =
    ifReadable(() => clr.access.roots.finalizerQueues().reduce((sum, { ready }) => sum + slotCount(ready), 0)) ?? null;
  const evidence = threadEvidence(thread);
  const location = firstUserFrame(evidence.frames);
  const isWaiting = wait !== undefined || blockingCallOf(thread) !== undefined;
  const hasCrashed = clr.dump.exception?.osThreadId === thread.record.osId;
  if (!isWaiting && (hasCrashed || !location || (queueLength ?? 0) < LONG_QUEUE)) return [];

  const backlog = queueLength ? `, and ${countWaiting(queueLength, 'object')} behind it` : '';
  return [
    {
      kind: 'blocked-finalizer',
      severity: SEVERITIES['blocked-finalizer'],
      title: `The finalizer thread is ${isWaiting ? 'blocked' : 'held up'} in ${finalizer.method}${backlog}`,
      threads: [evidence],
      location,
      next: ['finalizequeue', 'parallelstacks', ...(wait ? ['deadlocks'] : [])],
      finalizer,
      queueLength,
      queuedTypes: ifReadable(() => queuedTypes(clr)) ?? [],
      wait: wait ? waitEvidence(wait) : null,
      owners: blockingThreads(wait ? [wait] : []).map(threadEvidence),
    },
  ];
}

function queuedTypes(clr: ManagedProcess): BlockedFinalizerFinding['queuedTypes'] {
  const counts = new Map<ManagedType, number>();
  for (const { ready } of clr.access.roots.finalizerQueues()) {
    for (const { object } of queuedObjects(clr.memory, ready)) {
      const type = objectAt(clr, object)?.type;
      if (type) counts.set(type, (counts.get(type) ?? 0) + 1);
    }
  }
  return [...counts]
    .sort(([, a], [, b]) => b - a)
    .slice(0, MOST_TYPES)
    .map(([{ name }, count]) => ({ type: name, count }));
}
