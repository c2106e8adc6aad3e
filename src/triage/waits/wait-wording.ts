// How titles and descriptions speak of waits.
import { grouped } from '../../common/counts.js';
import { groupBy } from '../../common/group-by.js';
import type { ResourceKind, ThreadWait } from '../../bcl/locks/thread-waits.js';
import type { ManagedThread } from '../../threads/managed-thread.js';
import type { OwnerEvidence, WaitEvidence } from '../evidence/waits.js';
import { frameText, threadsText, threadText } from '../framework/description.js';

const MOST_NAMED = 4;

export function awaitedText(wait: WaitEvidence): string {
  const { kind, type, member, address, mode, hasTimeout, timeoutMs, owners } = wait;
  const length = timeoutMs === null ? ', with a time-out' : `, for at most ${grouped(timeoutMs)} ms`;
  const limit = hasTimeout ? length : '';
  if (kind === 'thread') return `${owners.map(ownerText).join(', ') || 'a thread'} to end${limit}`;
  if (kind === 'finalizers') return `the pending finalizers, which ${owners.map(ownerText).join()} runs`;
  if (kind === 'static-constructor')
    return `the static constructor of ${type}, which ${owners.map(ownerText).join()} runs`;
  const holds = kind === 'task' ? 'run by' : 'held by';
  const object = [type ?? `a ${kind}`, address, member && `(${member})`].filter(Boolean).join(' ');
  const holders = owners.map((owner) => `, ${owner.isQueuedAhead ? 'behind' : holds} ${ownerText(owner)}`);
  return `${mode ? `${mode} access to ` : ''}${object}${holders.join('')}${limit}`;
}

function ownerText({ osId, name, mode }: OwnerEvidence): string {
  return (osId === null ? 'a thread that has ended' : threadText({ osId, name })) + (mode ? ` (${mode})` : '');
}

/** Threads that wait for the same thing at the same place share a line. */
export function waitLines(waits: readonly WaitEvidence[]): string[] {
  const byText = groupBy(
    waits,
    (wait) => `for ${awaitedText(wait)}${wait.location ? `, in ${frameText(wait.location)}` : ''}`,
  );
  return Array.from(
    byText,
    ([text, alike]) => `${threadsText(alike)} ${alike.length === 1 ? 'waits' : 'wait'} ${text}`,
  );
}

export const RESOURCE_NAMES: Readonly<Record<ResourceKind, string>> = {
  monitor: 'monitor',
  lock: 'Lock',
  'reader-writer-lock': 'ReaderWriterLockSlim',
  thread: 'thread',
  semaphore: 'SemaphoreSlim',
  task: 'task',
  mutex: 'Mutex',
  'static-constructor': 'static constructor',
  finalizers: 'finalizer thread',
};

/** The owner of these is the thread that runs their code. */
export function isRunByOwner(kind: ResourceKind): boolean {
  return kind === 'task' || kind === 'static-constructor' || kind === 'finalizers';
}

/** `"billing"`, or `thread 22264` with the OS id as reports show it */
export function threadLabel(thread: ManagedThread): string {
  const name = thread.name();
  return name === undefined ? `thread ${thread.record.osId}` : JSON.stringify(name);
}

/** `1 thread waits`, `2 threads wait` */
export function countWaiting(count: number, noun: string): string {
  return count === 1 ? `1 ${noun} waits` : `${count} ${noun}s wait`;
}

export function cycleText(cycle: readonly ThreadWait[]): string {
  const labels = cycle.map(({ thread }) => threadLabel(thread));
  // All workers of the thread pool have one name.
  const names = labels.map((label, at) =>
    labels.indexOf(label) === labels.lastIndexOf(label) ? label : `${label} (${cycle[at].thread.record.osId})`,
  );
  if (names.length === 1) return `${names[0]} waits for itself`;
  const shown =
    names.length > MOST_NAMED
      ? [...names.slice(0, MOST_NAMED - 1), `${names.length - MOST_NAMED + 1} more threads`]
      : names;
  return `${shown.slice(0, -1).join(', ')} and ${shown[shown.length - 1]} wait for each other`;
}
