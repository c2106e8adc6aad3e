// The domain, its modules, their loader heaps and their edits on x86.
import type { ScopedTable } from '../../layout.js';

/** SHash of inc/shash.h. */
export const SHASH = { Table: 0, TableSize: 4 };

const MODULES: readonly ScopedTable[] = [
  {
    source: 'inc/arraylist.h, vm/ceeload.h, vm/peassembly.h, vm/assemblybinder.h, vm/peimagelayout.h',
    structs: {
      ArrayListBase: { Count: 0, FirstBlock: 4 },
      ArrayListBlock: { Next: 0, Size: 4, ArrayStart: 8 },
      ModuleLookupMap: { Next: 0, TableData: 4, Count: 8, SupportedFlagsMask: 12 },
      PEAssembly: { PEImage: 4, MDImportIsRW: 8, MDImport: 12 },
      AssemblyBinder: { AssemblyLoadContext: 124 },
      PEImageLayout: { Base: 4, Size: 8, Flags: 12 },
    },
  },
  {
    source: 'vm/peassembly.h, binder/inc/assembly.hpp, vm/peimage.h',
    versions: [8, 9],
    structs: {
      PEAssembly: { HostAssembly: 32, FallbackBinder: 36 },
      HostAssembly: { Binder: 16 },
      PEImage: { Path: 12, LoadedImageLayout: 88 },
    },
  },
  {
    source: 'vm/appdomain.hpp, vm/assembly.hpp, vm/ceeload.h, inc/sbuffer.h',
    versions: [8],
    structs: {
      AppDomain: {
        TypeIdBuckets: 396,
        ILCodeVersioningStates: 680,
        MethodDescVersioningStates: 700,
        DomainAssemblyList: 720,
        FriendlyName: 836,
      },
      SystemDomain: { GlobalLoaderAllocator: 728 },
      Assembly: { Module: 12 },
      Module: {
        TypeRefToMethodTableMap: 4,
        ManifestModuleReferencesMap: 20,
        MemberRefToDescMap: 36,
        LoaderAllocator: 80,
        PEAssembly: 92,
        Flags: 96,
        Assembly: 108,
        GrowableSymbolStream: 200,
        TypeDefToMethodTableMap: 204,
        MethodDefToDescMap: 220,
        FieldDefToDescMap: 236,
        AvailableTypeParams: 312,
        InstMethodHashTable: 344,
        ReadyToRunInfo: 360,
        EnCClassList: 380,
        DomainLocalModule: 404,
        ModuleIndex: 408,
        DynamicILBlobTable: 456,
        DynamicMetadata: 560,
      },
      SBuffer: { Size: 0, Data: 12 },
    },
    constants: { ILOffsetMappingsPastILBlobs: 8 },
  },
  {
    source: 'vm/appdomain.hpp, vm/assembly.hpp, vm/ceeload.h, vm/encee.h',
    versions: [9],
    structs: {
      AppDomain: { TypeIdBuckets: 368, DomainAssemblyList: 464, FriendlyName: 580 },
      SystemDomain: { GlobalLoaderAllocator: 472 },
      Assembly: { Module: 8 },
      Module: {
        PEAssembly: 96,
        GrowableSymbolStream: 180,
        AvailableTypeParams: 276,
        InstMethodHashTable: 308,
        ReadyToRunInfo: 320,
        EnCClassList: 340,
        DynamicILBlobTable: 372,
        ApplyChangesCount: 404,
      },
    },
    constants: { ILOffsetMappingsPastILBlobs: 4 },
  },
  {
    source: 'vm/appdomain.hpp, vm/ceeload.h, vm/encee.h',
    versions: [10],
    structs: {
      AppDomain: { TypeIdBuckets: 376 },
      Module: { EnCClassList: 344, DynamicILBlobTable: 376, ApplyChangesCount: 408 },
    },
    constants: { ILOffsetMappingsPastILBlobs: 4 },
  },
];

const LOADER_HEAPS: readonly ScopedTable[] = [
  {
    source: 'inc/loaderheap.h, vm/codeman.h, vm/dynamicmethod.h',
    structs: {
      LoaderHeap: { FirstBlock: 4 },
      LoaderHeapBlock: { Next: 0, VirtualAddress: 4, VirtualSize: 8 },
      EEJitManager: { AllCodeHeaps: 8 },
      LoaderCodeHeap: { FirstBlock: 4 },
      HostCodeHeap: { JitManager: 8, BaseAddress: 12, CurrentAddress: 16 },
    },
  },
  {
    source: 'vm/loaderallocator.hpp, vm/virtualcallstub.h',
    versions: [8],
    structs: {
      LoaderAllocator: {
        LowFrequencyHeap: 436,
        HighFrequencyHeap: 440,
        StubHeap: 444,
        ExecutableHeap: 452,
        FixupPrecodeHeap: 460,
        NewStubPrecodeHeap: 464,
        ObjectHandle: 468,
        VirtualCallStubManager: 980,
        CallCountingManager: 1140,
      },
      VirtualCallStubManager: { IndcellHeap: 208, CacheEntryHeap: 212 },
    },
  },
  {
    source: 'vm/loaderallocator.hpp, vm/virtualcallstub.h',
    versions: [9],
    structs: {
      LoaderAllocator: {
        LowFrequencyHeap: 512,
        HighFrequencyHeap: 516,
        StaticsHeap: 520,
        StubHeap: 524,
        ExecutableHeap: 532,
        FixupPrecodeHeap: 540,
        NewStubPrecodeHeap: 544,
        ObjectHandle: 548,
        VirtualCallStubManager: 1104,
        CallCountingManager: 1260,
      },
      VirtualCallStubManager: { IndcellHeap: 208, CacheEntryHeap: 212 },
    },
  },
  {
    source: 'vm/loaderallocator.hpp, vm/virtualcallstub.h',
    versions: [10],
    structs: {
      LoaderAllocator: {
        StaticsHeap: 372,
        ExecutableHeap: 380,
        FixupPrecodeHeap: 388,
        NewStubPrecodeHeap: 392,
        ObjectHandle: 396,
        VirtualCallStubManager: 948,
        CallCountingManager: 1108,
      },
      VirtualCallStubManager: { IndcellHeap: 204, CacheEntryHeap: 208 },
    },
  },
];

const EDITS: readonly ScopedTable[] = [
  {
    source: 'md/inc/{mdinternalrw,metamodelrw,recordpool}.h, inc/stgpool.h',
    structs: {
      MDInternalRW: { Stgdb: 8 },
      CMiniMdRW: {
        Schema: 8,
        TableCount: 216,
        Tables: 812,
        StringHeap: 3332,
        BlobHeap: 3416,
        UserStringHeap: 3496,
        GuidHeap: 3576,
      },
      TableRW: { '!': 52 },
      StgPool: { SegData: 4 },
      StgPoolSeg: { SegData: 0, NextSegment: 4, DataSize: 12 },
      CGrowableSymbolStream: { Buffer: 4, Size: 8 },
    },
  },
  {
    source: 'vm/ceeload.h, vm/ilinstrumentation.h, vm/codeversion.h',
    structs: {
      DynamicILBlobTable: { '!': 8, ...SHASH, EntryMethodToken: 0, EntryIL: 4 },
      ILOffsetMappingTable: { '!': 12, ...SHASH, EntryMethodToken: 0, EntryMapping: 4 },
      InstrumentedILOffsetMapping: { Count: 0, Map: 4 },
      ILCodeVersioningState: { ActiveVersionKind: 0, ActiveVersionNode: 4, FirstVersionNode: 12 },
      ILCodeVersionNode: { VersionId: 8, Next: 12, ILAddress: 20, InstrumentedILMap: 28 },
    },
  },
  {
    source: 'vm/codeversion.h',
    versions: [8],
    structs: { ILCodeVersioningStateHash: SHASH, ILCodeVersioningState: { Module: 16, MethodDef: 20 } },
  },
  {
    source: 'vm/encee.h, inc/utilcode.h',
    structs: {
      UnorderedArrayBase: { Count: 0, Table: 8 },
      EnCEEClassData: { MethodTable: 0, AddedInstanceFields: 12, AddedStaticFields: 16 },
      EnCAddedFieldElement: { Next: 0, FieldDesc: 4 },
      EnCFieldDesc: { NeedsFixup: 12, StaticFieldData: 16 },
      EnCAddedField: { Next: 0, FieldDesc: 4, FieldData: 8 },
      EnCAddedStaticField: { FieldData: 4 },
      EnCSyncBlockInfo: { List: 0 },
    },
  },
];

export const X86_MODULE_TABLES = [...MODULES, ...LOADER_HEAPS, ...EDITS];
