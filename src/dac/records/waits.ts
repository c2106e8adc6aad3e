// No table says from which field of a Thread these records hang, so each is searched for and known by what it holds.
import { ifReadable } from '../../common/errors.js';
import { type Address, alignDown, alignUp } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import type { Dump } from '../../minidump/dump.js';
import type { DataAccess } from '../access/data-access.js';
import type { ConstructorLock, MonitorWait } from '../access/native-records.js';
import type { Structs } from '../layout/structs.js';

const KIND_BY_ITEM_TYPE: readonly MonitorWait['kind'][] = ['enter', 'wait'];
/** How far into a Thread the pointer to each record may lie. */
const SearchedBytes = { blockingItem: 2048, constructorLock: 256 };
/** Only the native frames of the sleep itself lie between the top of the stack and a DebugBlockingItem. */
const DEEPEST_ITEM = 64 * 1024;
/** A thread's list of wait nodes follows the condition variable on which it sleeps, whose size depends on libc. */
const FURTHEST_NODE = 128;
/** How far into a critical section its futex may lie. The place depends on the processor and the version of glibc. */
const FUTEX_IN_SECTION = [112, 120, 128];
/** From pal/src/sync/cs.cpp. The bits of a LockCount above `isHeld` tell of waiters. */
const Section = { fullyInitialized: 3, isHeld: 1, largestLockCount: 1 << 18 };

export type WaitFacets = Pick<DataAccess, 'threads' | 'syncBlocks'>;

export class WaitRecords {
  constructor(
    private readonly structs: Structs,
    private readonly dump: Dump,
    private readonly facets: WaitFacets,
  ) {}

  private readonly domain = lazy(() => this.facets.threads.store().domain);
  private readonly threads = lazy(() => new Set(this.facets.threads.list().map(({ address }) => address)));
  private readonly syncBlocks = lazy(
    () => new Set(this.facets.syncBlocks.list().flatMap(({ address }) => address || [])),
  );

  /** A process's id is that of its first thread, also inside a container. */
  private readonly innerProcessId = lazy(() => {
    const { processId } = this.dump;
    return this.facets.threads.list().find(({ osId }) => osId === processId)?.innerOsId ?? processId;
  });

  /** The record lies in the live part of the thread's stack, and names both a sync block and the domain. */
  monitorWait(thread: Address, stackPointer: Address): MonitorWait | undefined {
    const { structs } = this;
    const [domain, syncBlocks] = [this.domain(), this.syncBlocks()];
    for (const item of this.pointersIn(thread, SearchedBytes.blockingItem)) {
      if (item < stackPointer || item > stackPointer + DEEPEST_ITEM) continue;
      if (ifReadable(() => structs.pointer(item, 'DebugBlockingItem.AppDomain')) !== domain) continue;
      // A monitor lies at the start of its sync block.
      const syncBlock = structs.pointer(item, 'DebugBlockingItem.Monitor');
      const kind = KIND_BY_ITEM_TYPE.at(structs.u32(item, 'DebugBlockingItem.Type'));
      if (kind && syncBlocks.has(syncBlock))
        return { syncBlock, kind, timeoutMs: structs.i32(item, 'DebugBlockingItem.Timeout') };
    }
    return undefined;
  }

  constructorLocks(thread: Address): ConstructorLock[] {
    const { structs } = this;
    const lockAt = (lock: Address): ConstructorLock | undefined => {
      const holder = structs.pointer(lock, 'DeadlockAwareLock.HoldingThread');
      if (holder === thread || !this.threads().has(holder)) return undefined;
      return { holder, methodTable: structs.pointer(lock, 'DeadlockAwareLock.MethodTable') };
    };
    return this.pointersIn(thread, SearchedBytes.constructorLock).flatMap(
      (lock) => ifReadable(() => lockAt(lock)) ?? [],
    );
  }

  /** The waiter's node holds its thread id, and the Mutex's record holds the id of the process. */
  mutexOwner(innerOsId: number, word: Address): number | undefined {
    const { structs } = this;
    if (!structs.has('WaitingThreadsListNode.ThreadId')) return undefined;
    for (const node of this.pointersIn(alignUp(word, structs.pointerSize), FURTHEST_NODE)) {
      const owner = ifReadable(() => {
        if (structs.u32(node, 'WaitingThreadsListNode.ThreadId') !== innerOsId) return undefined;
        const mutex = structs.pointer(node, 'WaitingThreadsListNode.SynchData');
        if (structs.u32(mutex, 'CSynchData.OwnerProcessId') !== this.innerProcessId()) return undefined;
        return structs.u32(mutex, 'CSynchData.OwnerThreadId');
      });
      if (owner !== undefined) return owner;
    }
    return undefined;
  }

  pthreadMutexOwner(mutex: Address): number {
    const { structs } = this;
    return structs.u32(mutex, 'PthreadMutex.Lock') === 0 ? 0 : structs.u32(mutex, 'PthreadMutex.Owner');
  }

  criticalSectionOwner(word: Address): number | undefined {
    const { structs } = this;
    if (!structs.has('PalCriticalSection.OwningThread')) return undefined;
    for (const distance of FUTEX_IN_SECTION) {
      const section = alignDown(word, structs.pointerSize) - distance;
      const owner = ifReadable(() => {
        const lockCount = structs.u32(section, 'PalCriticalSection.LockCount');
        const hasWaiters = lockCount > Section.isHeld && lockCount < Section.largestLockCount;
        if (!hasWaiters || structs.pointer(section, 'PalCriticalSection.DebugInfo') !== 0) return undefined;
        if (structs.u32(section, 'PalCriticalSection.InitState') !== Section.fullyInitialized) return undefined;
        return lockCount & Section.isHeld ? structs.u32(section, 'PalCriticalSection.OwningThread') : 0;
      });
      if (owner !== undefined) return owner;
    }
    return undefined;
  }

  /** The words of a range that the dump holds and that are not null. */
  private pointersIn(start: Address, size: number): Address[] {
    const { memory } = this.structs;
    const pointers: Address[] = [];
    for (let slot = start; slot < start + size; slot += memory.pointerSize) {
      const pointer = ifReadable(() => memory.pointer(slot));
      if (pointer) pointers.push(pointer);
    }
    return pointers;
  }
}
