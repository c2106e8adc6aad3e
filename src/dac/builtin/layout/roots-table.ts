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
    ImportSection: { '!': 20, SectionVirtualAddress: 0, SectionSize: 4, EntrySize: 11, AuxiliaryData: 16 },
  },
  constants: { InitialHandleTableArraySize: 10, HandleBlocksPerSegment: 120, HandlesPerBlock: 64 },
};

/** The last handle type marks the blocks that hold user data. */
export const NET10_ROOTS: LayoutTable = {
  structs: {
    HandleTable: { SegmentList: 56 },
    TableSegment: { NextSegment: 1998, HandleTable: 2006 },
    GCFrame: { Next: 0, ObjRefs: 16, NumObjRefs: 24, GCFlags: 28 },
    StubDispatchFrame: { Indirection: 56 },
    ExternalMethodFrame: { Indirection: 40 },
    DynamicHelperFrame: { DynamicHelperFrameFlags: 32 },
  },
  constants: { HandleMaxInternalTypes: 13, ResultBufferMayBeOnHeap: 0 },
};

export const NET10_LINUX_ROOTS: LayoutTable = {
  structs: {
    LoaderAllocator: { ObjectHandle: 752 },
    SyncBlock: { LinkNext: 72 },
    Thread: { GCFrame: 688 },
    HijackArgs: { Rax: 0, Rdx: 8 },
    TransitionBlock: { ArgumentRegisters: 0, FirstGCRefMapSlot: 0 },
    ExceptionInfo: {
      StackLowBound: 128,
      StackHighBound: 136,
      PassNumber: 185,
      CSFEHClause: 536,
      CSFEnclosingClause: 544,
      CallerOfActualHandlerFrame: 552,
      ClauseForCatchHandlerStartPC: 572,
    },
  },
};
