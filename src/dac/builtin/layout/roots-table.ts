import type { LayoutTable } from './layout.js';

/** The GC's handle tables, finalizer queue and record of failures, as far as they are the same in .NET 8 and later. */
export const GC_ROOTS: LayoutTable = {
  structs: {
    GcDacVars: { OomData: 0x88, FinalizeQueue: 0x90, HandleTableMap: 0xe8 },
    HeapFieldOffsets: { FinalizeQueue: 8, OomData: 12 },
    CFinalize: { FillPointers: 0 },
    OomHistory: { Reason: 0, AllocSize: 8, GcIndex: 32, Fgm: 40, Size: 48, AvailablePagefileMb: 56, LohP: 64 },
    HandleTableMap: { BucketsPtr: 0, Next: 8 },
    HandleTableBucket: { Table: 0 },
    TableSegment: { RgBlockType: 1560, RgUserData: 1680, RgValue: 0x1000 },
    SyncBlockCache: { CleanupBlockList: 0 },
  },
  constants: { InitialHandleTableArraySize: 10, HandleBlocksPerSegment: 120, HandlesPerBlock: 64 },
};

/** What moves with the number of handle types. The last type marks the blocks that hold user data. */
export const NET10_ROOTS: LayoutTable = {
  structs: {
    HandleTable: { SegmentList: 56 },
    TableSegment: { NextSegment: 1998, HandleTable: 2006 },
  },
  constants: { HandleMaxInternalTypes: 13 },
};

export const NET10_LINUX_ROOTS: LayoutTable = {
  structs: {
    LoaderAllocator: { ObjectHandle: 752 },
    SyncBlock: { LinkNext: 72 },
  },
  dacTableSlots: { SyncBlockCache: 79 },
};
