import type {
  BlockedFinalizerFinding,
  DeadlockFinding,
  LockContentionFinding,
  OwnerEvidence,
  ThreadPoolStarvationFinding,
  WaitEvidence,
} from '../../../analysis/hangs/findings.js';
import { groupBy } from '../../../common/group-by.js';
import { counted, grouped } from '../../framework/text.js';
import {
  codeFact,
  type Description,
  fact,
  frameText,
  listSection,
  tableSection,
  threadSections,
  threadsText,
  threadText,
} from './parts.js';

const MOST_WAITS_AS_FACTS = 4;

export function deadlock({ cycle, waitingBehind, waitingWithoutOwner, threads }: DeadlockFinding): Description {
  const isShort = cycle.length <= MOST_WAITS_AS_FACTS;
  return {
    meaning: meaningOfCycle(cycle),
    facts: isShort ? cycle.flatMap((wait) => fact('Wait', `${threadText(wait)} waits for ${awaitedText(wait)}`)) : [],
    sections: [
      ...listSection('The cycle', isShort ? [] : waitLines(cycle)),
      ...threadSections(threads),
      ...listSection('Waiting behind the cycle', waitLines(waitingBehind)),
      ...listSection('Also waiting, for what has no owner', waitLines(waitingWithoutOwner)),
    ],
  };
}

function meaningOfCycle(cycle: readonly WaitEvidence[]): string {
  if (cycle.length === 1) return 'This thread waits for what only it could do, so it cannot go on.';
  const advice = cycle.some(({ kind }) => kind === 'static-constructor')
    ? 'A static constructor must not wait for a lock, a task or a thread.'
    : 'Take locks in one order everywhere.';
  return `Each of these threads waits for another of them, so none can go on. ${advice}`;
}

export function lockContention(finding: LockContentionFinding): Description {
  const { waits, threads } = finding;
  return {
    meaning: meaningOfContention(finding),
    facts: waits.slice(0, 1).flatMap((wait) => fact('Waited for', awaitedText(wait))),
    sections: [...listSection('Waiting', waitLines(waits)), ...threadSections(threads)],
  };
}

function meaningOfContention({ isOrphaned, isTimedCycle }: LockContentionFinding): string {
  if (isOrphaned)
    return 'The owner ended without releasing the lock, so it will never be freed. Release locks in a finally block.';
  return isTimedCycle
    ? 'These waits form a cycle, which lasts until one of them times out. Take locks in one order everywhere.'
    : "A dump is one moment, so the lock may be only busy. Its owner's stack, or a second dump, tells if it is stuck.";
}

export function threadPoolStarvation(finding: ThreadPoolStarvationFinding): Description {
  const { workerCount, blockedCount, queuedCount, minWorkers, maxWorkers, blockingCalls, threads } = finding;
  const limits = minWorkers === null || maxWorkers === null ? '' : ` (limits: ${minWorkers} to ${grouped(maxWorkers)})`;
  return {
    meaning: "The pool's workers block, so the work they wait for finds no thread. Use await in place of blocking.",
    facts: [
      ...fact('Workers', `${grouped(blockedCount)} of ${grouped(workerCount)} are blocked${limits}`),
      ...fact('Queued', queuedCount === null ? null : counted(queuedCount, 'work item')),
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

export function blockedFinalizer(finding: BlockedFinalizerFinding): Description {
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

function awaitedText({ kind, type, address, mode, hasTimeout, timeoutMs, owners }: WaitEvidence): string {
  const length = timeoutMs === null ? ', with a time-out' : `, for at most ${grouped(timeoutMs)} ms`;
  const limit = hasTimeout ? length : '';
  if (kind === 'thread') return `${owners.map(ownerText).join(', ') || 'a thread'} to end${limit}`;
  if (kind === 'finalizers') return `the pending finalizers, which ${owners.map(ownerText).join()} runs`;
  if (kind === 'static-constructor')
    return `the static constructor of ${type}, which ${owners.map(ownerText).join()} runs`;
  const holds = kind === 'task' ? 'run by' : 'held by';
  const object = [type ?? `a ${kind}`, address].filter(Boolean).join(' ');
  const holders = owners.map((owner) => `, ${owner.isQueuedAhead ? 'behind' : holds} ${ownerText(owner)}`);
  return `${mode ? `${mode} access to ` : ''}${object}${holders.join('')}${limit}`;
}

function ownerText({ osId, name, mode }: OwnerEvidence): string {
  return (osId === null ? 'a thread that has ended' : threadText({ osId, name })) + (mode ? ` (${mode})` : '');
}

/** Threads that wait for the same thing at the same place share a line. */
function waitLines(waits: readonly WaitEvidence[]): string[] {
  const byText = groupBy(
    waits,
    (wait) => `for ${awaitedText(wait)}${wait.location ? `, in ${frameText(wait.location)}` : ''}`,
  );
  return Array.from(
    byText,
    ([text, alike]) => `${threadsText(alike)} ${alike.length === 1 ? 'waits' : 'wait'} ${text}`,
  );
}
