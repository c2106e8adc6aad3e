// Before .NET 11, a monitor lies at the start of its sync block.
import { type LayoutTable, type ScopedTable, since } from '../layout.js';

const source = 'vm/syncblk.h, inc/dacvars.h';

/** The cache holds a lock of the system's, whose size moves the fields after it. Only .NET 8 needs the table's slot. */
const cache = (freeIndex: number, slot: number, tableSlot?: number): LayoutTable => ({
  structs: { SyncBlockCache: { FreeSyncTableIndex: freeIndex, SyncTableSize: freeIndex + 12 } },
  dacTableSlots: { SyncBlockCache: slot, ...(tableSlot && { SyncTableEntries: tableSlot }) },
});

export const SYNC_BLOCK_TABLES: readonly ScopedTable[] = [
  {
    source,
    versions: [8, 9, 10],
    structs: {
      SyncTableEntry: { '!': 16, SyncBlock: 0, Object: 8 },
      SyncBlock: { LockState: 0, Recursion: 4, InteropInfo: 56, EnCInfo: 64, LinkNext: 72 },
      SyncBlockCache: { CleanupBlockList: 0 },
    },
  },
  { source, versions: [8, 9], structs: { SyncBlock: { HoldingThread: 8 } } },
  { source, versions: [10], structs: { SyncBlock: { HoldingThreadId: 8 } } },
  { source, versions: since(11), constants: { SyncBlockLinksPointAtBlocks: 1 } },
  { source, versions: [8], platform: 'linux x64', ...cache(180, 81, 80) },
  { source, versions: [8], platform: 'linux arm64', ...cache(188, 81, 80) },
  { source, versions: [8], platform: 'windows x64', ...cache(84, 86, 82) },
  { source, versions: [9], platform: 'linux x64', ...cache(180, 83) },
  { source, versions: [9], platform: 'linux arm64', ...cache(188, 83) },
  { source, versions: [9], platform: 'windows x64', ...cache(84, 88) },
  { source, versions: [10], platform: 'linux', ...cache(108, 79) },
  { source, versions: [10], platform: 'windows x64', ...cache(84, 84) },
];
