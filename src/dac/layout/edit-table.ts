// What hot reload, a profiler or Assembly.Load(image, pdb) adds to a module. The descriptor of .NET 11 gives most of it.
import type { LayoutTable } from './layout.js';

const HASH_TABLE = { Table: 0, TableSize: 8 };

const EVERY_VERSION: LayoutTable = {
  structs: {
    // vm/ceeload.h
    ILOffsetMappingTable: { '!': 24, ...HASH_TABLE, EntryMethodToken: 0, EntryMapping: 8 },
    // COR_IL_MAP in inc/corprof.idl
    ILMapEntry: { '!': 12, OldOffset: 0, NewOffset: 4 },
  },
};

const BEFORE_11: LayoutTable = {
  structs: {
    // vm/peassembly.h, md/inc/mdinternalrw.h, md/inc/metamodelrw.h and inc/stgpool.h
    PEAssembly: { MDImportIsRW: 16, MDImport: 24 },
    MDInternalRW: { Stgdb: 16 },
    CLiteWeightStgdbRW: { MiniMd: 0 },
    CMiniMdRW: {
      Schema: 8,
      TableCount: 216,
      Tables: 1368,
      StringHeap: 5328,
      BlobHeap: 5456,
      UserStringHeap: 5576,
      GuidHeap: 5696,
    },
    CMiniMdSchema: { Heaps: 6, Sorted: 16, RecordCounts: 24 },
    TableRW: { '!': 80 },
    StgPool: { SegData: 8 },
    StgPoolSeg: { SegData: 0, NextSegment: 8, DataSize: 20 },
    // inc/stgpool.h, vm/ceeload.h and vm/codeversion.h
    CGrowableSymbolStream: { Buffer: 8, Size: 16 },
    DynamicILBlobTable: { '!': 16, ...HASH_TABLE, EntryMethodToken: 0, EntryIL: 8 },
    InstrumentedILOffsetMapping: { Count: 0, Map: 8 },
    ILCodeVersioningState: { ActiveVersionKind: 0, ActiveVersionNode: 8, FirstVersionNode: 24 },
    ILCodeVersionNode: { VersionId: 16, Next: 24, ILAddress: 40, InstrumentedILMap: 56 },
    NativeCodeVersionNode: { ILVersionId: 16 },
    // vm/encee.h and vm/syncblk.h
    UnorderedArrayBase: { Count: 0, Table: 8 },
    EnCEEClassData: { MethodTable: 0, AddedInstanceFields: 16, AddedStaticFields: 24 },
    EnCAddedFieldElement: { Next: 0, FieldDesc: 8 },
    EnCFieldDesc: { NeedsFixup: 16, StaticFieldData: 24 },
    EnCAddedField: { Next: 0, FieldDesc: 8, FieldData: 16 },
    EnCAddedStaticField: { FieldData: 8 },
    EnCSyncBlockInfo: { List: 0 },
    SyncBlock: { EnCInfo: 64 },
  },
};

/** .NET 8 keeps the IL versions of all modules in the domain, in a table just before that of the native versions. */
const net8 = (symbols: number, classes: number, versions: number, more = {}): LayoutTable => ({
  structs: {
    Module: {
      GrowableSymbolStream: symbols,
      EnCClassList: classes,
      DynamicILBlobTable: classes + 128,
      ILOffsetMappingTable: classes + 144,
      ...more,
    },
    AppDomain: { ILCodeVersioningStates: versions },
    ILCodeVersioningStateHash: HASH_TABLE,
    ILCodeVersioningState: { Module: 32, MethodDef: 40 },
  },
});

/** `ApplyChangesCount` is the first field of an EditAndContinueModule, just past the end of its Module. */
const moduleFrom = (classes: number, applyChangesCount: number, more = {}): LayoutTable => ({
  structs: {
    Module: {
      EnCClassList: classes,
      DynamicILBlobTable: classes + 56,
      ILOffsetMappingTable: classes + 64,
      ApplyChangesCount: applyChangesCount,
      ...more,
    },
  },
});

/** From .NET 10 the runtime applies a profiler's map of offsets before it stores a method's debug info. */
const FROM_10: LayoutTable = { constants: { BoundsHaveOriginalOffsets: 1 } };

const OLDER = [EVERY_VERSION, BEFORE_11];

/** By major version, OS and processor. */
export const EDIT_TABLES = {
  '8-linux-x64': [...OLDER, net8(744, 1184, 2496, { ApplyChangesCount: 1520 })],
  '8-linux-arm64': [...OLDER, net8(776, 1224, 2608)],
  '8-windows-x64': [...OLDER, net8(360, 704, 1160)],
  '9-linux-x64': [...OLDER, moduleFrom(1016, 1128, { GrowableSymbolStream: 616 })],
  '10-linux-x64': [...OLDER, FROM_10, moduleFrom(736, 848)],
  '10-linux-arm64': [...OLDER, FROM_10, moduleFrom(736, 848)],
  '10-windows-x64': [...OLDER, FROM_10, moduleFrom(640, 752)],
  '11-linux-x64': [EVERY_VERSION, FROM_10, { structs: { Module: { ILOffsetMappingTable: 800 } } }],
} as const;
