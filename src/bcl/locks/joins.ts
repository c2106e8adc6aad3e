import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { type ManagedThread, managedThreads } from '../../threads/managed-thread.js';
import { SafeHandle } from '../safe-handle.js';
import { type BlockingCall, objectsOf, referencesIn } from './blocking-call.js';
import { WaitHandle } from './lock-shapes.js';
import { Thread } from '../../threads/thread-shape.js';

const DEEPEST_NATIVE_FRAMES = 64 * 1024;

/** Each running thread by its Thread object, and on .NET 11 by the handle of the event that its joiners wait for. */
const threadsByJoinTarget = perOwner((clr: ManagedProcess) => {
  const threads = new Map<Address, ManagedThread>();
  for (const thread of managedThreads(clr).filter(({ native }) => native)) {
    const object = thread.object();
    const event = object && clr.dump.os === 'linux' ? ifReadable(() => Thread.view(object).joinEvent) : undefined;
    const handle = WaitHandle.tryView(event)?.handle ?? event?.address;
    const address = object?.address ?? ifReadable(() => clr.access.threads.managedThread(thread.record.address));
    for (const key of [address, handle]) if (key) threads.set(key, thread);
  }
  return threads;
});

/** Undefined where the dump does not tell. */
export function joinedThread(joiner: ManagedThread, { frames, caller }: BlockingCall): ManagedThread | undefined {
  const { clr } = joiner;
  // From .NET 11 on Windows, Join waits for a copy of the thread's handle, and its only live Thread is the joiner's own.
  if (clr.dump.os === 'windows' && objectsOf(clr, referencesIn(joiner, frames)).some(isSafeHandle))
    return threadInHomeSlots(joiner, [...frames.slice(1), ...(caller ? [caller] : [])]);
  const threadsIn = (...places: BlockingCall['frames']): ManagedThread[] => [
    ...new Set(referencesIn(joiner, places).flatMap(({ object }) => threadsByJoinTarget(clr).get(object) ?? [])),
  ];
  const own = threadsIn(...frames);
  // Where Join is inlined, its variable lies among those of the caller, which may know other threads too.
  const candidates = own.length === 0 && caller ? threadsIn(caller) : own;
  if (candidates.length <= 1) return candidates.at(0);
  const words = wordsOnNativeStack(joiner, frames[0].sp);
  const named = candidates.filter((thread) => thread !== joiner && words.has(thread.record.address));
  return named.length === 1 ? named[0] : undefined;
}

function isSafeHandle({ type }: ManagedObject): boolean {
  return SafeHandle.describes(type);
}

/** On Windows x64, a method saves its `this` at the stack pointer of its caller. */
function threadInHomeSlots(joiner: ManagedThread, callers: BlockingCall['frames']): ManagedThread | undefined {
  const { clr } = joiner;
  const threads = callers.flatMap(({ sp }) => threadsByJoinTarget(clr).get(clr.memory.pointer(sp)) ?? []);
  const others = [...new Set(threads)].filter((thread) => thread !== joiner);
  return others.length === 1 ? others[0] : undefined;
}

/** The words on the joiner's native stack, where the runtime's code keeps the Thread that it joins. */
function wordsOnNativeStack({ clr, native }: ManagedThread, end: Address): Set<Address> {
  const words = new Set<Address>();
  const start = Math.max(native?.stackPointer ?? end, end - DEEPEST_NATIVE_FRAMES);
  for (let place = start; place < end; place += clr.memory.pointerSize) words.add(clr.memory.pointer(place));
  return words;
}
