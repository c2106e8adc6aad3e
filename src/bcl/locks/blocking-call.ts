import { ifReadable } from '../../common/errors.js';
import { perOwner } from '../../common/memo.js';
import type { StackReference } from '../../dac/access/roots.js';
import type { FrameRecord } from '../../dac/access/stacks.js';
import { type ManagedObject, objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { stackOf } from '../../threads/stacks/frames.js';
import { frameName } from '../../code/methods.js';
import type { ManagedThread } from '../../threads/managed-thread.js';

/** The library's code between a call that blocks and the operating system. */
const WAITING_CODE =
  /^(System\.Threading\.|System\.Runtime\.CompilerServices\.|System\.GC\.<?_?WaitForPending|Interop\+|ILStubClass\.)/;

/**
 * The first match wins, because the earlier kinds of wait are built on the later ones. Each pattern names frames that
 * survive inlining.
 */
const CALLS = [
  ['reader-writer-lock', 'ReaderWriterLockSlim.Enter', /^ReaderWriterLockSlim\.WaitOnEvent\(/],
  ['task', 'Task.WaitAll', /^Tasks\.Task\.WaitAll/],
  ['task', 'Task.WaitAny', /^Tasks\.Task\.WaitAny/],
  ['task', 'Task.Wait', /^Tasks\.Task\.(SpinThenBlockingWait|InternalWait)/],
  ['semaphore', 'SemaphoreSlim.Wait', /^SemaphoreSlim\.Wait(Core|UntilCountOrTimeout)?\(/],
  ['thread', 'Thread.Join', /^Thread\.<?Join/],
  ['finalizers', 'GC.WaitForPendingFinalizers', /^System\.GC\.<?_?WaitForPendingFinalizers/],
  ['other', 'ManualResetEventSlim.Wait', /^ManualResetEventSlim\.Wait\(/],
  // The Native AOT of .NET 8 takes the lock again inside Monitor.Wait.
  ['lock', 'Lock.Enter', /^Lock\.TryAcquire(Slow|Contended)\(/],
  ['other', 'Monitor.Wait', /^(Monitor\.<?(Obj)?Wait|Condition\.Wait\()/],
  ['lock', 'Lock.Enter', /^Lock\.TryEnterSlow\(/],
  ['monitor', 'Monitor.Enter', /^Monitor\.<?(Try|Reliable)?Enter/],
  ['other', 'WaitHandle.Wait', /^WaitHandle\.<?Wait/],
  ['other', 'Thread.Sleep', /^(Thread|WaitSubsystem\+ThreadWaitInfo|WaitSubsystem)\.<?Sleep/],
] as const;

/** The call into the threading library in which a thread is blocked. */
export interface BlockingCall {
  readonly kind: (typeof CALLS)[number][0];
  readonly name: string;
  /** The frames by which the kind was recognised, innermost first. */
  readonly frames: readonly FrameRecord[];
  /** The first frame outside the threading library. */
  readonly caller: FrameRecord | undefined;
}

/**
 * Recognises the call by the names of the innermost frames, so it works on any dump. Undefined for a thread that runs.
 */
export const blockingCallOf = perOwner(({ clr, record, native }: ManagedThread): BlockingCall | undefined => {
  const stack = (native && ifReadable(() => stackOf(clr, record.osId).frames)) ?? [];
  const caller = stack.find((frame) => frame.methodDesc !== 0 && !WAITING_CODE.test(frameName(clr, frame)));
  const waiting = stack.slice(0, caller && stack.indexOf(caller));
  for (const [kind, name, pattern] of CALLS) {
    const frames = waiting.filter((frame) => pattern.test(frameName(clr, frame).replace('System.Threading.', '')));
    if (frames.length > 0) return { kind, name, frames, caller };
  }
  const isInlined =
    caller && waiting.length === 0 && ifReadable(() => clr.access.nativeRecords.awaitsFinalizers?.(record.osId));
  return isInlined ? { kind: 'finalizers', name: 'GC.WaitForPendingFinalizers', frames: [caller], caller } : undefined;
});

/**
 * A wait without a caller is on one of the library's own threads, such as the timer's, and those wait only for events.
 */
export function isInHandleWait({ name, caller }: BlockingCall): boolean {
  return name === 'WaitHandle.Wait' && caller !== undefined;
}

/** What the GC would find on a thread's stack. Optimised code tells this exactly, even where it has lost its variables. */
export const allReferencesOf = perOwner(({ clr, record }: ManagedThread): readonly StackReference[] => {
  const { roots } = clr.access;
  return [roots.stackReferences(record.osId), roots.otherStackReferences(record.osId)]
    .flatMap(({ found }) => found)
    .filter(({ isGuess }) => !isGuess);
});

export function referencesIn(thread: ManagedThread, frames: readonly FrameRecord[]): StackReference[] {
  return allReferencesOf(thread).filter(({ sp }) => frames.some((frame) => frame.sp === sp));
}

export function objectsOf(clr: ManagedProcess, references: readonly StackReference[]): ManagedObject[] {
  const addresses = new Set(references.flatMap(({ object, isInterior }) => (isInterior ? [] : object)));
  return [...addresses].flatMap((address) => objectAt(clr, address) ?? []);
}
