import { ifReadable } from '../common/errors.js';
import { perOwner } from '../common/memo.js';
import { ThreadType } from '../dac/access/native-records.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { DumpThread } from '../minidump/dump.js';
import type { ManagedThread } from './managed-thread.js';
import { ThreadState } from './thread-state.js';
import { isWindowsPoolWorker } from './windows-pool.js';

/** The names that the core library gives its threads, and on Windows the runtime too. */
const ROLES_BY_NAME = {
  '.NET TP Gate': 'pool gate',
  '.NET ThreadPool Gate': 'pool gate',
  '.NET TP Wait': 'pool wait',
  '.NET ThreadPool Wait': 'pool wait',
  '.NET ThreadPool IO': 'pool I/O',
  '.NET Timer': 'timer',
  '.NET Timers': 'timer',
  '.NET Sockets': 'sockets',
  '.NET File Watcher': 'file watcher',
  '.NET Signal Handler': 'signal handler',
  '.NET Long Running Task': 'long-running task',
  '.NET Counter Poller': 'event counters',
  '.NET Tiered Compilation Worker': 'tiered compilation',
  '.NET EventPipe': 'diagnostics',
  '.NET Debugger': 'debugger',
  '.NET Server GC': 'server GC',
  '.NET BGC': 'background GC',
} as const;

export type ThreadRole =
  | (typeof ROLES_BY_NAME)[keyof typeof ROLES_BY_NAME]
  | 'main'
  | 'finalizer'
  | 'pool worker'
  /** A worker, the gate or a wait thread, in a dump that lacks its name. */
  | 'thread pool'
  | 'profiler'
  | 'runtime worker';

const storeOf = perOwner((clr: ManagedProcess) => clr.access.threads.store());

function roleByName(name = ''): ThreadRole | undefined {
  return Object.hasOwn(ROLES_BY_NAME, name) ? ROLES_BY_NAME[name as keyof typeof ROLES_BY_NAME] : undefined;
}

export function roleOfManagedThread(thread: ManagedThread): ThreadRole | undefined {
  const { clr, record, native } = thread;
  if (record.address === storeOf(clr).finalizerThread) return 'finalizer';
  // The name is checked first, because the runtime marks the gate and wait threads as workers too.
  const named = roleByName(thread.name());
  if (named) return named;
  if (record.state & ThreadState.threadPoolWorker) return thread.name() === undefined ? 'thread pool' : 'pool worker';
  if (!native) return undefined;
  if (isWindowsPoolWorker(thread)) return 'pool worker';
  if (isMain(thread)) return 'main';
  if (!isStartedByRuntime(thread)) return undefined;
  if ((clr.access.nativeRecords.threadType(native.osId) ?? 0) & ThreadType.gc) return 'background GC';
  return startsLikeManagedThread(thread) ? 'tiered compilation' : 'runtime worker';
}

/** Windows lists the oldest thread first. A thread that only calls in from native code is a background thread. */
function isMain({ clr: { dump }, record, index }: ManagedThread): boolean {
  if (dump.os !== 'windows') return record.osId === dump.processId;
  return index === 0 && (record.state & (ThreadState.ownedByRuntime | ThreadState.background)) === 0;
}

/**
 * Of the runtime's own threads, only the finalizer and the tiered compiler set up the base frame of a managed thread.
 */
function startsLikeManagedThread({ clr, record }: ManagedThread): boolean {
  const frames = ifReadable(() => clr.access.stacks.trace(record.osId).frames) ?? [];
  return frames.at(-1)?.runtimeFrame === 'DebuggerU2MCatchHandlerFrame';
}

/** A thread that managed code starts has a managed object, and one that calls in from native code is not the runtime's. */
function isStartedByRuntime({ clr, record }: ManagedThread): boolean {
  return (
    (record.state & ThreadState.ownedByRuntime) !== 0 &&
    ifReadable(() => clr.access.threads.managedThread(record.address)) === 0
  );
}

export function roleOfNativeThread(clr: ManagedProcess, thread: DumpThread): ThreadRole | undefined {
  const type = clr.access.nativeRecords.threadType(thread.osId) ?? 0;
  if (type & ThreadType.gc) return 'server GC';
  if (type & ThreadType.debuggerHelper) return 'debugger';
  if (type & ThreadType.profilerDetach) return 'profiler';
  return roleByName(thread.name);
}
