// What hot reload, a profiler or Assembly.Load(image, pdb) adds to a module. The descriptor of .NET 11 gives most of it.
import { type ScopedTable, since } from '../layout.js';
import { SHASH } from './hash-table.js';

const source = 'vm/ceeload.h, vm/encee.h, vm/appdomain.hpp';

/** .NET 8 keeps the IL versions of all modules in the domain, in a table just before that of the native versions. */
const net8 = (symbols: number, classes: number, edits: number, versions: number): ScopedTable['structs'] => ({
  Module: {
    GrowableSymbolStream: symbols,
    EnCClassList: classes,
    DynamicILBlobTable: classes + 128,
    ApplyChangesCount: edits,
  },
  AppDomain: { ILCodeVersioningStates: versions },
});

/** `ApplyChangesCount` is the first field of an EditAndContinueModule, just past the end of its Module. */
const editedModule = (classes: number): ScopedTable['structs'] => ({
  Module: { EnCClassList: classes, DynamicILBlobTable: classes + 56, ApplyChangesCount: classes + 112 },
});

const net9 = (symbols: number, classes: number): ScopedTable['structs'] => ({
  Module: { ...editedModule(classes)?.Module, GrowableSymbolStream: symbols },
});

export const EDIT_TABLES: readonly ScopedTable[] = [
  {
    source: 'vm/ilinstrumentation.h, inc/corprof.idl',
    versions: since(8),
    structs: {
      ILOffsetMappingTable: { '!': 24, ...SHASH, EntryMethodToken: 0, EntryMapping: 8 },
      ILMapEntry: { '!': 12, OldOffset: 0, NewOffset: 4 },
    },
  },
  {
    source: 'vm/peassembly.h, md/inc/{mdinternalrw,liteweightstgdb,metamodelrw,metamodel,recordpool}.h, inc/stgpool.h',
    versions: [8, 9, 10],
    structs: {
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
      CGrowableSymbolStream: { Buffer: 8, Size: 16 },
    },
  },
  {
    source: 'vm/ceeload.h, vm/ilinstrumentation.h, vm/codeversion.h',
    versions: [8, 9, 10],
    structs: {
      DynamicILBlobTable: { '!': 16, ...SHASH, EntryMethodToken: 0, EntryIL: 8 },
      InstrumentedILOffsetMapping: { Count: 0, Map: 8 },
      ILCodeVersioningState: { ActiveVersionKind: 0, ActiveVersionNode: 8, FirstVersionNode: 24 },
      ILCodeVersionNode: { VersionId: 16, Next: 24, ILAddress: 40, InstrumentedILMap: 56 },
      NativeCodeVersionNode: { ILVersionId: 16 },
    },
  },
  {
    source: 'vm/encee.h, inc/utilcode.h',
    versions: [8, 9, 10],
    structs: {
      UnorderedArrayBase: { Count: 0, Table: 8 },
      EnCEEClassData: { MethodTable: 0, AddedInstanceFields: 16, AddedStaticFields: 24 },
      EnCAddedFieldElement: { Next: 0, FieldDesc: 8 },
      EnCFieldDesc: { NeedsFixup: 16, StaticFieldData: 24 },
      EnCAddedField: { Next: 0, FieldDesc: 8, FieldData: 16 },
      EnCAddedStaticField: { FieldData: 8 },
      EnCSyncBlockInfo: { List: 0 },
    },
  },
  {
    source: 'vm/codeversion.h, vm/ceeload.h',
    versions: [8],
    structs: { ILCodeVersioningStateHash: SHASH, ILCodeVersioningState: { Module: 32, MethodDef: 40 } },
    constants: { ILOffsetMappingsPastILBlobs: 16 },
  },
  // In a Module, the pointer to the profiler's maps of offsets lies this far past `DynamicILBlobTable`.
  { source: 'vm/ceeload.h', versions: since(9), constants: { ILOffsetMappingsPastILBlobs: 8 } },
  // From .NET 10 the runtime applies a profiler's map of offsets before it stores a method's debug info.
  { source: 'vm/debuginfostore.cpp', versions: since(10), constants: { BoundsHaveOriginalOffsets: 1 } },
  { source, versions: [8], platform: 'linux x64', structs: net8(744, 1184, 1520, 2496) },
  { source, versions: [8], platform: 'linux arm64', structs: net8(776, 1224, 1568, 2608) },
  { source, versions: [8], platform: 'windows x64', structs: net8(360, 704, 944, 1160) },
  { source, versions: [9], platform: 'linux x64', structs: net9(616, 1016) },
  { source, versions: [9], platform: 'linux arm64', structs: net9(640, 1048) },
  { source, versions: [9], platform: 'windows x64', structs: net9(328, 632) },
  { source, versions: [10], platform: 'linux', structs: editedModule(736) },
  { source, versions: [10], platform: 'windows x64', structs: editedModule(640) },
];
