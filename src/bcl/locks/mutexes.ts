import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { ManagedArray } from '../../heap/managed-array.js';
import { type ManagedObject, referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { filteredObjects } from '../../heap/walk/heap-filter.js';
import { lacksHeap } from '../../minidump/dump-kind.js';
import {
  type ManagedThread,
  managedThreads,
  threadWithInnerOsId,
  threadWithOsId,
} from '../../threads/managed-thread.js';
import { type BlockingCall, blockingCallOf, objectsOf, referencesIn } from './blocking-call.js';
import { SafeHandle } from '../safe-handle.js';
import { futexCallOf } from './futex.js';
import { Waitable, WaitHandle } from './lock-shapes.js';
import { Thread } from '../../threads/thread-shape.js';

const SAFE_HANDLE = 'Microsoft.Win32.SafeHandles.SafeWaitHandle';
/** The most handles that WaitAny and WaitAll take. */
const MOST_HANDLES = 64;

/** The handles that a thread in WaitHandle.Wait waits for: the Mutex of each, or undefined for another kind. */
export function awaitedMutexes(thread: ManagedThread, { frames }: BlockingCall): (ManagedObject | undefined)[] {
  const { clr } = thread;
  if (!clr.types.coreType('System.Threading.Mutex')) return [];
  const handles = new Set(objectsOf(clr, referencesIn(thread, frames)).flatMap(handlesIn));
  if (handles.size === 0) throw new DataError('the dump does not tell which handle a thread waits for');
  return Array.from(handles, (handle) => mutexesByHandle(clr).get(handle));
}

/**
 * The owner of the one Mutex that the thread waits for. Undefined for a named Mutex on Linux, whose owner only the
 * kernel knows.
 */
export function ownerOfAwaitedMutex(waiter: ManagedThread): ManagedThread | undefined {
  if (waiter.clr.dump.os === 'windows') return ownerAmongHandles(waiter);
  if (waiter.clr.dump.os !== 'linux') return undefined;
  const thread = waiter.object();
  const waited = thread && Thread.view(thread).waitInfo?.waitedObjects;
  if (!waited) return ownerInPal(waiter);
  const owner = Waitable.tryView(referencedObject(waiter.clr, elementsOf(waited)[0]))?.ownership?.thread;
  return owner ? managedThreads(waiter.clr).find((each) => each.object()?.address === owner) : undefined;
}

/** A Windows dump with handles has the owner of each mutex. */
function ownerAmongHandles(waiter: ManagedThread): ManagedThread | undefined {
  const { clr } = waiter;
  const owners = ownersByHandle(clr);
  const frames = owners.size > 0 ? blockingCallOf(waiter)?.frames : undefined;
  if (!frames) return undefined;
  const awaited = objectsOf(clr, referencesIn(waiter, frames)).find(({ type }) => type.isCoreType(SAFE_HANDLE));
  const osId = awaited && owners.get(SafeHandle.view(awaited).value);
  return osId === undefined ? undefined : threadWithOsId(clr, osId);
}

const ownersByHandle = perOwner(({ dump }: ManagedProcess): Map<number, number | undefined> => {
  const owned = dump.handles?.()?.filter(({ type, processId }) => type === 'Mutant' && processId === dump.processId);
  return new Map(owned?.map(({ handle, osId }) => [handle, osId]));
});

/** Before .NET 11 the runtime's native code keeps the owner. */
function ownerInPal(waiter: ManagedThread): ManagedThread | undefined {
  const { clr, record } = waiter;
  const call = futexCallOf(waiter);
  const osId = call && clr.access.nativeRecords.mutexOwner(record.innerOsId ?? record.osId, call.word);
  return osId === undefined ? undefined : threadWithInnerOsId(clr, osId);
}

/** A waiting frame keeps only the SafeWaitHandle, which does not tell what it belongs to. So this walks the heap. */
const mutexesByHandle = perOwner((clr: ManagedProcess): Map<Address, ManagedObject> => {
  if (lacksHeap(clr.dump)) throw new DataError('the dump lacks the heap, which tells a Mutex from an event');
  const mutexes = new Map<Address, ManagedObject>();
  const mutexType = clr.types.coreType('System.Threading.Mutex');
  for (const { count, addresses } of filteredObjects(clr, { type: (type) => type === mutexType })) {
    for (const address of addresses.subarray(0, count)) {
      const mutex = referencedObject(clr, address);
      if (mutex) mutexes.set(WaitHandle.view(mutex).handle, mutex);
    }
  }
  return mutexes;
});

function handlesIn(object: ManagedObject): Address[] {
  if (object.type.isCoreType(SAFE_HANDLE)) return [object.address];
  return object.type.name === `${SAFE_HANDLE}[]` ? elementsOf(object).filter((handle) => handle !== 0) : [];
}

function elementsOf(object: ManagedObject): Address[] {
  const array = new ManagedArray(object);
  const length = Math.min(object.length, MOST_HANDLES);
  return Array.from({ length }, (_, position) => object.clr.memory.pointer(array.addressOf(position)));
}
