import { isRunning } from '../dac/access/threads.js';
import type { ManagedThread } from './managed-thread.js';

/** The bits of a runtime Thread's state that are tested by name. */
export const ThreadState = {
  background: 0x200,
  ownedByRuntime: 0x1000,
  inSingleThreadedApartment: 0x4000,
  inMultithreadedApartment: 0x8000,
  threadPoolWorker: 0x100_0000,
  completionPort: 0x800_0000,
} as const;

/** Asks the runtime, which also knows of a thread that is missing from the dump's own list. */
export function isAlive(thread: ManagedThread | undefined): thread is ManagedThread {
  if (!thread) return false;
  return thread.native !== undefined || isRunning(thread.record);
}

/** The name of each bit, as SOS prints it. */
const BIT_NAMES = [
  'Thread Abort Requested',
  'GC Suspend Pending',
  'User Suspend Pending',
  'Debug Suspend Pending',
  'GC On Transitions',
  'Legal to Join',
  'Yield Requested',
  'Hijacked by the GC',
  'Blocking GC for Stack Overflow',
  'Background',
  'Unstarted',
  'Dead',
  'CLR Owns',
  'CoInitialized',
  'In Single Threaded Apartment',
  'In Multi Threaded Apartment',
  'Reported Dead',
  'Fully initialized',
  'Task Reset',
  'Sync Suspended',
  'Debug Will Sync',
  'Stack Crawl Needed',
  'Suspend Unstarted',
  'Aborted',
  'Thread Pool Worker Thread',
  'Interruptible',
  'Interrupted',
  'Completion Port Thread',
  'Abort Initiated',
  'Finalized',
  'Failed to Start',
  'Detached',
];

export function threadStateNames(state: number): string[] {
  return BIT_NAMES.filter((_, bit) => (state >>> bit) & 1);
}
