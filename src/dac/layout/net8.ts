// .NET 8 has no descriptor. Tests hold each value against the DAC, or against what it printed on that platform.
import type { LayoutTable } from './layout.js';

const HASH_TABLE = { Buckets: 16, Count: 24, VolatileEntryValue: 0, VolatileEntryNextEntry: 8 };

/** The same in .NET 8 and 9 on every platform. */
export const BEFORE_NET10: LayoutTable = {
  structs: {
    ArrayListBase: { Count: 0, FirstBlock: 8 },
    ArrayListBlock: { Next: 0, Size: 8, ArrayStart: 16 },
    DomainAssembly: { Assembly: 0 },
    ModuleLookupMap: { Next: 0, TableData: 8, Count: 16, SupportedFlagsMask: 24 },
    PEAssembly: { PEImage: 8, HostAssembly: 56, FallbackBinder: 64 },
    HostAssembly: { Binder: 32 },
    AssemblyBinder: { AssemblyLoadContext: 224 },
    PEImage: { Path: 16, LoadedImageLayout: 120 },
    PEImageLayout: { Base: 8, Size: 16, Flags: 20 },
    MethodTable: { '!': 64 },
    EEClass: { MethodTable: 16, FieldDescList: 24, MethodDescChunk: 32 },
    FieldDesc: { '!': 16, MTOfEnclosingClass: 0, DWord1: 8, DWord2: 12 },
    GenericsDictInfo: { NumDicts: 4, NumTypeArgs: 6 },
    EETypeHashTable: HASH_TABLE,
    InstMethodHashTable: HASH_TABLE,
    EEAllocContext: { GCAllocationContext: 0 },
  },
  constants: { GcMinorVersion: 1 },
};

export const NET8: LayoutTable = {
  structs: {
    Assembly: { Module: 24 },
    Module: { TypeRefToMethodTableMap: 8, ManifestModuleReferencesMap: 40, MemberRefToDescMap: 72 },
    MethodTable: {
      MTFlags: 0,
      BaseSize: 4,
      MTFlags2: 8,
      Token: 10,
      NumVirtuals: 12,
      NumInterfaces: 14,
      ParentMethodTable: 16,
      LoaderModule: 24,
      WriteableData: 32,
      EEClassOrCanonMT: 40,
      PerInstInfo: 48,
    },
    EEClass: { OptionalFields: 8 },
    // These follow the fixed part of an EEClass, as 32-bit numbers.
    EEClassCounts: {
      NumInstanceFields: 0,
      NumMethods: 4,
      NumStaticFields: 8,
      NumThreadStaticFields: 24,
      NumNonVirtualSlots: 40,
    },
    TypeDesc: { TypeAndFlags: 0 },
    ParamTypeDesc: { TypeArg: 8 },
    TypeVarTypeDesc: { Module: 8, Token: 40 },
    FnPtrTypeDesc: { NumArgs: 16, CallConv: 20, RetAndArgTypes: 24 },
    DomainLocalModule: { DynamicClassTable: 8, GCStatics: 32, ClassFlags: 48 },
    ThreadLocalModule: { DynamicClassTable: 0, GCStatics: 16, ClassFlags: 24 },
    ThreadLocalBlock: { Table: 0, TableSize: 8 },
    SBuffer: { Size: 0, Data: 16 },
    Thread: { State: 8, PreemptiveGCDisabled: 12, Frame: 16, Id: 32, AllocContext: 88 },
    GCAllocContext: { Pointer: 0, Limit: 8 },
  },
  constants: { CollectibleTypeFlag: 0x10000000 },
  dacTableSlots: {
    ExecutionManagerCodeRangeMapAddress: 0,
    ThreadStore: 16,
    FinalizerThread: 17,
    GCThread: 18,
    GcHeapType: 19,
    GcDacVars: 20,
    AppDomain: 21,
    SystemDomain: 22,
  },
};

/** The locks that these structures hold differ in size by platform, and move whole runs of fields. */
const threadStore = (first: number): Record<string, number> => ({
  FirstThreadLink: first,
  ThreadCount: first + 24,
  UnstartedCount: first + 32,
  BackgroundCount: first + 36,
  PendingCount: first + 40,
  DeadCount: first + 44,
});
const thread = (link: number, localBlock: number): Record<string, number> => ({
  LinkNext: link,
  OSId: link + 192,
  GCHandle: link + 200,
  LastThrownObject: link + 232,
  ExceptionTracker: link + 248,
  ThreadLocalBlock: localBlock,
});
const loaderAllocator = (first: number): Record<string, number> => ({
  LowFrequencyHeap: first,
  HighFrequencyHeap: first + 8,
  StubHeap: first + 16,
  ObjectHandle: first + 64,
});
const module = (allocator: number, maps: number, methods: number): Record<string, number> => ({
  LoaderAllocator: allocator,
  PEAssembly: allocator + 24,
  Flags: allocator + 32,
  Assembly: allocator + 48,
  TypeDefToMethodTableMap: maps,
  MethodDefToDescMap: maps + 32,
  FieldDefToDescMap: maps + 64,
  AvailableTypeParams: maps + 216,
  InstMethodHashTable: methods,
  DomainLocalModule: methods + 104,
  ModuleIndex: methods + 112,
});

export const NET8_LINUX: LayoutTable = {
  structs: {
    EEClass: { CorTypeAttr: 40, InternalCorElementType: 48, FixedSize: 50, BaseSizePadding: 51 },
    EEClassOptionalFields: { ModuleDynamicID: 16 },
  },
  dacTableSlots: {
    ObjectMethodTable: 40,
    StringMethodTable: 43,
    ExceptionMethodTable: 47,
    FreeObjectMethodTable: 54,
    PredefinedArrayTypes: 58,
  },
};

export const NET8_LINUX_X64: LayoutTable = {
  structs: {
    AppDomain: { DomainAssemblyList: 2544, FriendlyName: 2928 },
    SystemDomain: { GlobalLoaderAllocator: 2560 },
    LoaderAllocator: loaderAllocator(912),
    Module: { ...module(248, 752, 1120), DynamicMetadata: 1688 },
    ThreadStore: threadStore(160),
    Thread: thread(232, 1080),
  },
};

export const NET8_LINUX_ARM64: LayoutTable = {
  structs: {
    AppDomain: { DomainAssemblyList: 2656, FriendlyName: 3056 },
    SystemDomain: { GlobalLoaderAllocator: 2672 },
    LoaderAllocator: loaderAllocator(920),
    Module: { ...module(256, 784, 1160), DynamicMetadata: 1744 },
    ThreadStore: threadStore(168),
    Thread: thread(272, 1120),
  },
};

export const NET8_WINDOWS_X64: LayoutTable = {
  structs: {
    AppDomain: { DomainAssemblyList: 1208, FriendlyName: 1416 },
    SystemDomain: { GlobalLoaderAllocator: 1224 },
    LoaderAllocator: loaderAllocator(816),
    Module: { ...module(152, 368, 640), DynamicMetadata: 1016 },
    EEClass: { CorTypeAttr: 56, InternalCorElementType: 64, FixedSize: 66, BaseSizePadding: 67 },
    EEClassOptionalFields: { ModuleDynamicID: 40 },
    ThreadStore: threadStore(64),
    Thread: thread(248, 1120),
  },
  dacTableSlots: {
    GlobalAllocContext: 37,
    ObjectMethodTable: 41,
    StringMethodTable: 44,
    ExceptionMethodTable: 48,
    FreeObjectMethodTable: 55,
    PredefinedArrayTypes: 59,
  },
};
