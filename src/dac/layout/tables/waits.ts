// What a blocked thread leaves behind. Neither the DAC nor any descriptor gives these.
import type { ScopedTable } from '../layout.js';

const SYNCH_MANAGER = 'pal/src/synchmgr/synchmanager.hpp';

export const WAIT_TABLES: readonly ScopedTable[] = [
  {
    source: 'vm/threaddebugblockinginfo.h',
    structs: { DebugBlockingItem: { Monitor: 0, AppDomain: 8, Type: 16, Timeout: 20 } },
  },
  {
    source: 'vm/threads.h, vm/listlock.h',
    // The lock lies in a ListLockEntry, and is followed there by the entry's list and by its subject.
    structs: { DeadlockAwareLock: { HoldingThread: 0, MethodTable: 16 } },
  },
  { source: "glibc's bits/struct_mutex.h", structs: { PthreadMutex: { Lock: 0, Owner: 8 } } },
  {
    source: 'pal/src/sync/cs.cpp',
    versions: [6, 7, 8, 9],
    structs: { PalCriticalSection: { DebugInfo: 0, LockCount: 8, OwningThread: 16, InitState: 32 } },
  },
  {
    source: SYNCH_MANAGER,
    versions: [6, 7, 8, 9],
    structs: {
      WaitingThreadsListNode: { ThreadId: 24, SynchData: 48 },
      CSynchData: { OwnerProcessId: 52, OwnerThreadId: 56 },
    },
  },
  {
    source: SYNCH_MANAGER,
    versions: [10],
    structs: {
      WaitingThreadsListNode: { ThreadId: 16, SynchData: 40 },
      CSynchData: { OwnerProcessId: 36, OwnerThreadId: 40 },
    },
  },
];
