// Before .NET 11, a monitor lies at the start of its sync block. Tests hold each value against the DAC.
import type { LayoutTable } from './layout.js';

/** The cache holds a lock of the system's, whose size moves the fields after it. */
const cache = (slot: number, freeIndex: number): LayoutTable => ({
  structs: { SyncBlockCache: { FreeSyncTableIndex: freeIndex, SyncTableSize: freeIndex + 12 } },
  dacTableSlots: { SyncBlockCache: slot },
});

/** .NET 8 has no descriptor to give the table's slot. */
function cacheAndTable(tableSlot: number, cacheSlot: number, freeIndex: number): LayoutTable {
  const { structs, dacTableSlots } = cache(cacheSlot, freeIndex);
  return { structs, dacTableSlots: { ...dacTableSlots, SyncTableEntries: tableSlot } };
}

export const NATIVE_MONITORS: LayoutTable = {
  structs: {
    SyncTableEntry: { '!': 16, SyncBlock: 0, Object: 8 },
    SyncBlock: { LockState: 0, Recursion: 4 },
  },
};

export const OWNER_AS_THREAD: LayoutTable = { structs: { SyncBlock: { HoldingThread: 8 } } };
export const OWNER_AS_ID: LayoutTable = { structs: { SyncBlock: { HoldingThreadId: 8 } } };

export const NET8_LINUX_X64_SYNC_BLOCKS = cacheAndTable(80, 81, 180);
export const NET8_LINUX_ARM64_SYNC_BLOCKS = cacheAndTable(80, 81, 188);
export const NET8_WINDOWS_SYNC_BLOCKS = cacheAndTable(82, 86, 84);
export const NET9_LINUX_X64_SYNC_BLOCKS = cache(83, 180);
export const NET10_LINUX_SYNC_BLOCKS = cache(79, 108);
export const NET10_WINDOWS_SYNC_BLOCKS = cache(84, 84);
