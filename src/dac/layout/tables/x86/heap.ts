// The GC, its handles, sync blocks, types and statics on x86.
import type { ScopedTable } from '../../layout.js';
import { SHASH } from './modules.js';

const ENUMERABLE_HASH = { Buckets: 8, Count: 12, VolatileEntryValue: 0, VolatileEntryNextEntry: 4 };

const GC: readonly ScopedTable[] = [
  {
    source: 'gc/gcinterface.h, gc/gcinterface.dac.h, gc/gcinterface.dacvars.def, gc/gcpriv.h',
    structs: {
      GcDacVars: {
        MajorVersion: 0,
        MinorVersion: 1,
        GenerationSize: 4,
        GenerationCount: 8,
        GCGlobalMechanisms: 20,
        GenerationTable: 24,
        CurrentGCState: 36,
        EphemeralHeapSegment: 40,
        AllocAllocated: 60,
        OomData: 68,
        FinalizeQueue: 72,
        NumHeaps: 88,
        Heaps: 92,
        StructureInvalidCount: 96,
        InterestingData: 100,
        CompactReasons: 104,
        ExpandMechanisms: 108,
        InterestingMechanismBits: 112,
        HandleTableMap: 116,
        HeapFieldOffsets: 120,
        GenerationFieldOffsets: 124,
        BookkeepingStart: 128,
        DynamicAdaptationMode: 164,
      },
      HeapSegment: { Allocated: 0, Committed: 4, Reserved: 8, Mem: 16, Flags: 20, Next: 24 },
      GCAllocContext: { Pointer: 0, Limit: 4 },
      CardTableInfo: { Recount: 0, Size: 4, NextCardTable: 8, LowestAddress: 12, HighestAddress: 16 },
      CFinalize: { FillPointers: 0 },
      OomHistory: { Reason: 0, AllocSize: 4, GcIndex: 16, Fgm: 20, Size: 24, AvailablePagefileMb: 28, LohP: 32 },
    },
  },
  // Before .NET 10, the minor version is 1 only for a GC that has regions.
  { source: 'gc/gc.cpp', versions: [8, 9], constants: { GcMinorVersion: 0 } },
  {
    source: 'gc/handletablepriv.h, gc/handletableconstants.h',
    structs: {
      HandleTableMap: { BucketsPtr: 0, Next: 4 },
      HandleTableBucket: { Table: 0 },
      HandleTable: { SegmentList: 48 },
      TableSegment: {
        RgAllocation: 960,
        RgUserData: 3360,
        RgTail: 3840,
        NextSegment: 3912,
        HandleTable: 3916,
        RgValue: 0x1000,
      },
    },
    constants: { HandleBlocksPerSegment: 240 },
  },
  {
    source: 'gc/handletablepriv.h',
    versions: [10],
    structs: { HandleTable: { SegmentList: 52 }, TableSegment: { NextSegment: 3918, HandleTable: 3922 } },
  },
  { source: 'inc/dacvars.h', versions: [9], dacTableSlots: { GlobalAllocContext: 37 } },
];

const SYNC_BLOCKS: readonly ScopedTable[] = [
  {
    source: 'vm/syncblk.h',
    structs: {
      SyncTableEntry: { '!': 8, SyncBlock: 0, Object: 4 },
      SyncBlock: { LockState: 0, Recursion: 4, InteropInfo: 40, EnCInfo: 44, LinkNext: 48 },
      SyncBlockCache: { CleanupBlockList: 0, FreeSyncTableIndex: 52, SyncTableSize: 60 },
    },
  },
  { source: 'vm/syncblk.h', versions: [8, 9], structs: { SyncBlock: { HoldingThread: 8 } } },
  { source: 'vm/syncblk.h', versions: [10], structs: { SyncBlock: { HoldingThreadId: 8 } } },
  {
    source: 'vm/syncblk.h',
    versions: [8, 9],
    structs: { InteropSyncBlockInfo: { ManagedObjectWrappers: 48 }, WrapperMap: { '!': 16, ...SHASH, Value: 8 } },
  },
  { source: 'inc/dacvars.h', versions: [9], dacTableSlots: { SyncBlockCache: 84 } },
];

const TYPES: readonly ScopedTable[] = [
  {
    source: 'vm/methodtable.h, vm/class.h, vm/field.h, vm/typedesc.h, vm/dacenumerablehash.h',
    structs: {
      MethodTable: {
        '!': 40,
        MTFlags: 0,
        BaseSize: 4,
        MTFlags2: 8,
        NumVirtuals: 12,
        NumInterfaces: 14,
        ParentMethodTable: 16,
        EEClassOrCanonMT: 28,
        PerInstInfo: 32,
        InterfaceMap: 36,
      },
      EEClass: { MethodTable: 8, FieldDescList: 12, MethodDescChunk: 16, CorTypeAttr: 28, InternalCorElementType: 36 },
      FieldDesc: { '!': 12, MTOfEnclosingClass: 0, DWord1: 4, DWord2: 8 },
      GenericsDictInfo: { NumDicts: 0, NumTypeArgs: 2 },
      TypeVarTypeDesc: { Token: 24, Index: 28 },
      EETypeHashTable: ENUMERABLE_HASH,
      InstMethodHashTable: ENUMERABLE_HASH,
    },
  },
  {
    source: 'vm/methodtable.h, vm/class.h, vm/typedesc.h',
    versions: [8],
    structs: {
      MethodTable: { Token: 10, LoaderModule: 20 },
      EEClass: { OptionalFields: 4, FixedSize: 38, BaseSizePadding: 39 },
      EEClassOptionalFields: { ModuleDynamicID: 20 },
      TypeDesc: { TypeAndFlags: 0 },
      ParamTypeDesc: { TypeArg: 4 },
      TypeVarTypeDesc: { Module: 4 },
      FnPtrTypeDesc: { NumArgs: 8, CallConv: 12, RetAndArgTypes: 16 },
    },
  },
  {
    source: 'vm/methodtable.h, vm/class.h',
    versions: [9, 10],
    structs: { EEClass: { BaseSizePadding: 37 }, MethodTableAuxiliaryData: { DispatchMap: 12 } },
  },
  {
    source: 'vm/appdomain.hpp, vm/threadstatics.h, vm/methodtable.h, vm/loaderallocator.hpp',
    versions: [8],
    structs: {
      DomainLocalModule: { DynamicClassTable: 4, GCStatics: 16, ClassFlags: 24 },
      ThreadLocalModule: { DynamicClassTable: 0, GCStatics: 8, ClassFlags: 12 },
      ThreadLocalBlock: { Table: 0, TableSize: 4 },
      DynamicClassTable: { Table: 0, Count: 4 },
      DynamicClassInfo: { '!': 8, Entry: 0, Flags: 4 },
      DynamicEntry: { GCStatics: 0, NonGCStatics: 4 },
      GenericsStaticsInfo: { DynamicTypeID: 4 },
      LoaderAllocatorObject: { Slots: 8 },
    },
  },
  {
    source: 'vm/methodtable.h, vm/class.h, vm/threadstatics.h',
    versions: [9],
    structs: {
      MethodTable: { AuxiliaryData: 24 },
      MethodTableAuxiliaryData: { Flags: 0, OffsetToNonVirtualSlots: 2, LoaderModule: 4 },
      EEClass: { NumInstanceFields: 38, NumStaticFields: 42, NumThreadStaticFields: 46 },
      DynamicStaticsInfo: { '!': 12, GCStatics: 0, NonGCStatics: 4 },
      ThreadStaticsInfo: { '!': 24, NonGCTlsIndex: 0, GCTlsIndex: 4 },
      ThreadLocalData: {
        NonCollectibleTlsDataCount: 0,
        CollectibleTlsDataCount: 4,
        NonCollectibleTlsArrayData: 8,
        CollectibleTlsArrayData: 12,
        InFlightData: 20,
      },
      InFlightTLSData: { Next: 0, TlsIndex: 4, TLSData: 8 },
    },
  },
];

export const X86_HEAP_TABLES = [...GC, ...SYNC_BLOCKS, ...TYPES];
