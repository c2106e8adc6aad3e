import type { LayoutTable } from './layout.js';

/** The monitor of .NET 10, which lies at the start of its sync block. Tests hold each value against the DAC. */
export const NET10_SYNC_BLOCKS: LayoutTable = {
  structs: {
    SyncTableEntry: { Object: 8 },
    SyncBlockCache: { FreeSyncTableIndex: 108 },
    SyncBlock: { LockState: 0, Recursion: 4, HoldingThreadId: 8 },
  },
};

export const NET10_LINUX_SYNC_BLOCKS: LayoutTable = { dacTableSlots: { SyncBlockCache: 79 } };
