// Handle tables, the finalizer queue and what a stack holds. Tests hold each value against the DAC or a real collection.
import type { LayoutTable } from './layout.js';

const structs = (offsets: LayoutTable['structs']): LayoutTable => ({ structs: offsets });

/** No descriptor gives these. */
const EVERY_VERSION = structs({
  TailCallArgBuffer: { State: 0, GCDesc: 8, Args: 16 },
  ProtectValueClassFrame: { ValueClassInfo: 16 },
  ValueClassInfo: { Next: 0, MethodTable: 8, Data: 16 },
});

const BEFORE_11: LayoutTable = {
  structs: {
    GcDacVars: { OomData: 0x88, FinalizeQueue: 0x90, HandleTableMap: 0xe8 },
    HeapFieldOffsets: { FinalizeQueue: 8, OomData: 12 },
    CFinalize: { FillPointers: 0 },
    OomHistory: { Reason: 0, AllocSize: 8, GcIndex: 32, Fgm: 40, Size: 48, AvailablePagefileMb: 56, LohP: 64 },
    HandleTableMap: { BucketsPtr: 0, Next: 8 },
    HandleTableBucket: { Table: 0 },
    TableSegment: { RgAllocation: 480, RgUserData: 1680, RgTail: 1920, RgValue: 0x1000 },
    SyncBlockCache: { CleanupBlockList: 0 },
    ManagedObjectWrapperLayout: { Target: 0, RefCount: 8 },
    SyncBlock: { InteropInfo: 56, LinkNext: 72 },
    ImportSection: { '!': 20, SectionVirtualAddress: 0, SectionSize: 4, EntrySize: 11, AuxiliaryData: 16 },
    GCFrame: { Next: 0, ObjRefs: 16, NumObjRefs: 24, GCFlags: 28 },
    StubDispatchFrame: { Indirection: 56 },
    ExternalMethodFrame: { Indirection: 40 },
    DynamicHelperFrame: { DynamicHelperFrameFlags: 32 },
  },
  constants: { InitialHandleTableArraySize: 10, HandleBlocksPerSegment: 120, HandlesPerBlock: 64 },
};

const BEFORE_10: LayoutTable = {
  structs: { HandleTable: { SegmentList: 48 }, TableSegment: { NextSegment: 1992, HandleTable: 2000 } },
  constants: { HandleMaxInternalTypes: 12, ResultBufferMayBeOnHeap: 1 },
};

const SINCE_9: LayoutTable = { constants: { TailCallBufferPastThreadLocals: 40 } };

const NET10: LayoutTable = {
  structs: { HandleTable: { SegmentList: 56 }, TableSegment: { NextSegment: 1998, HandleTable: 2006 } },
  constants: { HandleMaxInternalTypes: 13 },
};

/** The GC owns the handle tables, and a runtime can load the GC of a later version. */
export const HANDLE_TABLES_OF_LATER_GCS: readonly LayoutTable[] = [NET10];

const NET11: LayoutTable = {
  structs: { ImportSection: { ...BEFORE_11.structs?.ImportSection } },
  constants: { SyncBlockLinksPointAtBlocks: 1 },
};

/** Where the saved argument registers lie in a transition block, and the word that a map of arguments starts at. */
const argumentsAt = (registers: number, firstMapped = registers): LayoutTable =>
  structs({ TransitionBlock: { ArgumentRegisters: registers, FirstGCRefMapSlot: firstMapped } });

const LINUX_X64 = [argumentsAt(0), structs({ HijackArgs: { Rax: 0, Rdx: 8 } })];
const LINUX_ARM64 = [argumentsAt(112, 104), structs({ HijackArgs: { X0: 96, X1: 104 } })];
const WINDOWS_X64 = [argumentsAt(72), structs({ HijackArgs: { Rax: 0 } })];

/** The record of an exception in .NET 9 and 10. */
const exceptionInfo = (funclet: number): LayoutTable =>
  structs({
    ExceptionInfo: {
      ExceptionFlags: 64,
      StackLowBound: 128,
      StackHighBound: 136,
      CSFEHClause: funclet,
      CSFEnclosingClause: funclet + 8,
      CallerOfActualHandlerFrame: funclet + 16,
      ClauseForCatchHandlerStartPC: funclet + 36,
    },
  });

/** That of .NET 8, which lies outside the stack. */
const exceptionTracker = (range: number, clause: number): LayoutTable =>
  structs({
    ExceptionInfo: {
      StackLowBound: range,
      StackHighBound: range + 8,
      ClauseForCatchHandlerStartPC: clause + 12,
      CallerOfActualHandlerFrame: clause + 48,
      ExceptionFlags: clause + 56,
      CSFEHClause: clause + 136,
      CSFEnclosingClause: clause + 168,
    },
  });

/** What a helper protects follows the Frame of `size` bytes that all helpers have. */
const helperFrames = (size: number): LayoutTable =>
  structs({ HelperMethodFrame: { ObjRefs: size, NumObjRefs: size + 8 } });

/** From a sync block to the COM wrappers of its object. .NET 10 keeps them in managed objects. */
const LINUX_COM_WRAPPERS = structs({
  InteropSyncBlockInfo: { ManagedObjectWrappers: 160 },
  WrapperMap: { '!': 16, Table: 0, TableSize: 8, Value: 8 },
});

/** By major version, OS and processor. Of .NET 6 and 7 there is only what their DAC leaves out. */
export const ROOT_TABLES = {
  '6-linux-x64': [
    EVERY_VERSION,
    structs({
      Thread: { TailCallArgBuffer: 1144, GCFrame: 1480 },
      GCFrame: { Next: 0, ObjRefs: 8, NumObjRefs: 16, GCFlags: 32 },
    }),
  ],
  '7-linux-x64': [EVERY_VERSION, BEFORE_11, structs({ Thread: { TailCallArgBuffer: 1136, GCFrame: 1472 } })],
  '8-linux-x64': [
    ...[EVERY_VERSION, BEFORE_11, BEFORE_10, ...LINUX_X64, LINUX_COM_WRAPPERS],
    ...[exceptionTracker(24, 144), helperFrames(232), structs({ Thread: { TailCallArgBuffer: 1128, GCFrame: 1448 } })],
  ],
  '8-linux-arm64': [
    ...[EVERY_VERSION, BEFORE_11, BEFORE_10, ...LINUX_ARM64],
    ...[exceptionTracker(24, 144), helperFrames(264), structs({ Thread: { TailCallArgBuffer: 1168, GCFrame: 1488 } })],
  ],
  '8-windows-x64': [
    ...[EVERY_VERSION, BEFORE_11, BEFORE_10, ...WINDOWS_X64],
    ...[exceptionTracker(40, 152), helperFrames(216), structs({ Thread: { TailCallArgBuffer: 1168, GCFrame: 1512 } })],
  ],
  '9-linux-x64': [
    ...[EVERY_VERSION, BEFORE_11, BEFORE_10, SINCE_9, ...LINUX_X64, LINUX_COM_WRAPPERS],
    ...[exceptionInfo(1056), helperFrames(232), structs({ Thread: { GCFrame: 1048 } })],
    { constants: { HasLegacyExceptionHandling: 1 } },
  ],
  '10-linux-x64': [
    ...[EVERY_VERSION, BEFORE_11, SINCE_9, NET10, ...LINUX_X64],
    ...[exceptionInfo(536), structs({ Thread: { GCFrame: 688 } })],
  ],
  '10-linux-arm64': [
    ...[EVERY_VERSION, BEFORE_11, SINCE_9, NET10, ...LINUX_ARM64],
    ...[exceptionInfo(536), structs({ Thread: { GCFrame: 728 } })],
  ],
  '10-windows-x64': [
    ...[EVERY_VERSION, BEFORE_11, SINCE_9, NET10, ...WINDOWS_X64],
    ...[exceptionInfo(536), structs({ Thread: { GCFrame: 744 }, EEClass: { BaseSizePadding: 65 } })],
  ],
  '11-linux-x64': [EVERY_VERSION, SINCE_9, NET11, LINUX_X64[1]],
  '11-linux-arm64': [EVERY_VERSION, SINCE_9, NET11],
  '11-windows-x64': [EVERY_VERSION, SINCE_9, NET11, WINDOWS_X64[1]],
  '11-windows-arm64': [EVERY_VERSION, SINCE_9, NET11],
} satisfies Record<string, LayoutTable[]>;
