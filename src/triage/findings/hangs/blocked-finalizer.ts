import { counted, grouped } from '../../../common/counts.js';
import { crashedThreadId } from '../../../minidump/crashed-thread.js';
import { ifReadable } from '../../../common/errors.js';
import { stackOf } from '../../../threads/stacks/frames.js';
import { frameName } from '../../../code/methods.js';
import { blockingCallOf } from '../../../bcl/locks/blocking-call.js';
import { threadWaits } from '../../../bcl/locks/thread-waits.js';
import { threadAt } from '../../../threads/managed-thread.js';
import { objectAt } from '../../../heap/managed-object.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { queuedObjects, slotCount } from '../../../heap/roots/finalizer-queue.js';
import type { ManagedType } from '../../../heap/types/managed-type.js';
import type { FrameEvidence, ThreadEvidence } from '../../evidence/evidence-types.js';
import { firstUserFrame, frameEvidence, threadEvidence } from '../../evidence/stacks.js';
import { blockingThreads, type WaitEvidence, waitEvidence } from '../../evidence/waits.js';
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
import { awaitedText, countWaiting } from '../../waits/wait-wording.js';

/** A finalizer that loops, or sits in native code, looks like one that is about to return. Only a backlog tells. */
const LONG_QUEUE = 100;
const MOST_TYPES = 5;

/** `threads` is the finalizer thread alone. */
export interface BlockedFinalizerFinding extends FindingOf<'blocked-finalizer'> {
  /** The Finalize method that does not return. */
  readonly finalizer: FrameEvidence;
  /** How many objects wait for their finalizers; null where the dump lacks the queue. */
  readonly queueLength: number | null;
  /** The most frequent of them. */
  readonly queuedTypes: readonly { readonly type: string; readonly count: number }[];
  /** Null if it blocks on something else than a lock, a thread, a semaphore or a task. */
  readonly wait: WaitEvidence | null;
  /** The threads that keep it waiting. */
  readonly owners: readonly ThreadEvidence[];
}

export default defineFinding<BlockedFinalizerFinding>({
  kind: 'blocked-finalizer',
  severity: 'warning',
  subject: 'a blocked finalizer',
  needs: 'runtime',
  requires: 'fields',
  find: findBlockedFinalizer,
  signature: ({ finalizer }) => [inMethods([finalizer])],
  describe,
});

function findBlockedFinalizer(clr: ManagedProcess): Found<BlockedFinalizerFinding>[] {
  const thread = threadAt(clr, clr.access.threads.store().finalizerThread);
  if (!thread?.native) return [];
  const { frames } = stackOf(clr, thread.record.osId);
  const frame = frames.findLast((each) => frameName(clr, each).endsWith('.Finalize()'));
  if (!frame) return [];

  const finalizer = frameEvidence(clr, frame);
  const wait = threadWaits(clr).find((each) => each.thread === thread);
  const queueLength =
    ifReadable(() =>
      clr.access.roots.finalizerQueues().reduce((sum, { ready }) => sum + slotCount(clr.memory, ready), 0),
    ) ?? null;
  const evidence = threadEvidence(thread);
  const location = firstUserFrame(evidence.frames);
  const isWaiting = wait !== undefined || blockingCallOf(thread) !== undefined;
  const hasCrashed = crashedThreadId(clr.dump) === thread.record.osId;
  if (!isWaiting && (hasCrashed || !location || (queueLength ?? 0) < LONG_QUEUE)) return [];

  const backlog = queueLength ? `, and ${countWaiting(queueLength, 'object')} behind it` : '';
  return [
    {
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

function describe(finding: BlockedFinalizerFinding): Description {
  const { finalizer, queueLength, queuedTypes, wait, owners, threads, location } = finding;
  return {
    meaning: 'One thread runs all finalizers. While it is stuck, no object that has one is freed.',
    facts: [
      ...codeFact('Finalizer', finalizer.method === location?.method ? null : frameText(finalizer)),
      ...fact('Waits for', wait && awaitedText(wait)),
      ...fact('Queue', queueLength === null ? null : counted(queueLength, 'object')),
    ],
    sections: [
      ...threadSections([...threads, ...owners]),
      ...tableSection(
        'Waiting to be finalized',
        ['Count', 'Type'],
        queuedTypes.map(({ count, type }) => [grouped(count), type]),
      ),
    ],
  };
}
