// Methods and their code: what no descriptor of the version gives.
import type { LayoutTable } from './layout.js';

const CLAUSE = { Flags: 0, TryStartPC: 4, TryEndPC: 8, HandlerStartPC: 12, HandlerEndPC: 16 };
const HASH_TABLE = { Table: 0, TableSize: 8 };

const EVERY_VERSION: LayoutTable = {
  structs: { ReadyToRunHeader: { NumberOfSections: 12, Sections: 16 } },
};

const BEFORE_11: LayoutTable = {
  structs: {
    NativeCodeVersionNode: { OptimizationTier: 36 },
    TypeVarTypeDesc: { Index: 44 },
    CallCountingManager: HASH_TABLE,
    CallCountingInfo: { StorageKind: 0, MethodDesc: 8, Stub: 16, Stage: 26 },
    RangeSection: { RangeList: 48 },
    CodeRangeMapRangeList: { RangeListType: 288 },
    RealCodeHeader: { DebugInfo: 0, EHInfo: 8 },
    EEILException: { Clauses: 8 },
    EEExceptionClause: { '!': 32, ...CLAUSE, TypeHandle: 24 },
    R2RExceptionClause: { '!': 24, ...CLAUSE, ClassToken: 20 },
    ReadyToRunSection: { '!': 12, Type: 0, Section: 4 },
    LoaderHeap: { FirstBlock: 8 },
    LoaderHeapBlock: { Next: 0, VirtualAddress: 8, VirtualSize: 16 },
  },
  constants: { StubCodeBlockKindVersion: 1, ILStubTypeVersion: 1 },
};

const BEFORE_10: LayoutTable = {
  structs: {
    NonVtableSlot: { '!': 8 },
    MethodImpl: { '!': 16 },
    NativeCodeSlot: { '!': 8 },
    MethodDescVersioningState: { MethodDesc: 0, NativeCodeVersionNode: 16 },
    NativeCodeVersionNode: { NativeCode: 0, Next: 24, Flags: 52 },
    PatchpointInfo: { '!': 32, LocalCount: 8 },
    FixupPrecodeData: { MethodDesc: 8 },
    StubPrecodeData: { SecretParam: 0 },
    RangeSectionMap: { TopLevelData: 0 },
    RangeSectionFragment: { Next: 0, RangeBegin: 8, RangeEndOpen: 16, RangeSection: 24 },
    RangeSection: { RangeBegin: 0, RangeEndOpen: 8, Flags: 16, R2RModule: 32, HeapList: 40 },
    CodeHeapListNode: { StartAddress: 16, EndAddress: 24, MapBase: 32, HeaderMap: 40 },
    RealCodeHeader: { GCInfo: 16, MethodDesc: 24, NumUnwindInfos: 32, UnwindInfos: 36 },
    ReadyToRunInfo: {
      ReadyToRunHeader: 16,
      CompositeInfo: 40,
      RuntimeFunctions: 80,
      NumRuntimeFunctions: 88,
      HotColdMap: 96,
      NumHotColdMap: 104,
      DelayLoadMethodCallThunks: 112,
    },
    ImageDataDirectory: { VirtualAddress: 0, Size: 4 },
    HashMap: { Buckets: 16 },
    Bucket: { '!': 64, Keys: 0, Values: 32 },
  },
  constants: {
    GCInfoVersion: 3,
    DebugInfoVersion: 1,
    HashMapSlotsPerBucket: 4,
    StubCodeBlockLast: 15,
    StubCodePageSize: 0x4000,
  },
  dacTableSlots: { ExecutionManagerCodeRangeMapAddress: 0 },
};

const X64_BEFORE_10: LayoutTable = {
  structs: {
    RangeSection: { NextForDelete: 64 },
    RuntimeFunction: { '!': 12, BeginAddress: 0, EndAddress: 4, UnwindData: 8 },
  },
};

const ARM64_BEFORE_10: LayoutTable = {
  structs: {
    RangeSection: { NextForDelete: 56 },
    RuntimeFunction: { '!': 8, BeginAddress: 0, UnwindData: 4 },
  },
};

/** A MethodDesc has no pointer to its code data yet, so all that follows its flags lies a word earlier than in 9. */
const NET8: LayoutTable = {
  structs: {
    MethodDesc: { '!': 8, Flags3AndTokenRemainder: 0, ChunkIndex: 2, Slot: 4, Flags: 6 },
    MethodDescChunk: { '!': 24, MethodTable: 0, Next: 8, Count: 17, FlagsAndTokenRange: 18 },
    InstantiatedMethodDesc: { '!': 32, PerInstInfo: 16, Flags2: 24, NumGenericArgs: 26 },
    StoredSigMethodDesc: { Sig: 8, cSig: 16, ExtendedFlags: 20 },
    DynamicMethodDesc: { '!': 40, MethodName: 24 },
    ArrayMethodDesc: { '!': 24 },
    EEImplMethodDesc: { '!': 24 },
    FCallMethodDesc: { '!': 16 },
    PInvokeMethodDesc: { '!': 48 },
    CLRToCOMCallMethodDesc: { '!': 16 },
    MethodDescVersioningStateHash: HASH_TABLE,
  },
  constants: { MethodDescTokenRemainderBitCount: 12, MethodDescAlignment: 8 },
};

const NET9: LayoutTable = {
  structs: {
    MethodDesc: { '!': 16, CodeData: 8 },
    MethodDescCodeData: { VersioningState: 0, TemporaryEntryPoint: 8 },
    InstantiatedMethodDesc: { '!': 40 },
    DynamicMethodDesc: { '!': 48 },
    ArrayMethodDesc: { '!': 32 },
    EEImplMethodDesc: { '!': 32 },
    FCallMethodDesc: { '!': 24 },
    PInvokeMethodDesc: { '!': 56 },
  },
};

const NET10: LayoutTable = {
  structs: { PatchpointInfo: { '!': 40, LocalCount: 16 } },
  constants: { DebugInfoVersion: 2 },
};

const NET11: LayoutTable = {
  constants: { DebugInfoVersion: 3, StubCodeBlockKindVersion: 2, ILStubTypeVersion: 2 },
};

const NET8_LINUX_X64: LayoutTable = {
  structs: {
    Module: { ReadyToRunInfo: 1152 },
    ReadyToRunInfo: { EntryPointToMethodDescMap: 432 },
    AppDomain: { MethodDescVersioningStates: 2520 },
    LoaderAllocator: { CallCountingManager: 2344 },
  },
};

const NET8_LINUX_ARM64: LayoutTable = {
  structs: {
    Module: { ReadyToRunInfo: 1192 },
    ReadyToRunInfo: { EntryPointToMethodDescMap: 440 },
    AppDomain: { MethodDescVersioningStates: 2632 },
    LoaderAllocator: { CallCountingManager: 2376 },
  },
};

const NET8_WINDOWS_X64: LayoutTable = {
  structs: {
    Module: { ReadyToRunInfo: 672 },
    ReadyToRunInfo: { EntryPointToMethodDescMap: 336 },
    AppDomain: { MethodDescVersioningStates: 1184 },
    LoaderAllocator: { CallCountingManager: 2072 },
  },
};

const NET9_LINUX_X64: LayoutTable = {
  structs: {
    Module: { ReadyToRunInfo: 984 },
    ReadyToRunInfo: { EntryPointToMethodDescMap: 432 },
    LoaderAllocator: { CallCountingManager: 2664 },
  },
};

const NET10_LINUX: LayoutTable = { structs: { LoaderAllocator: { CallCountingManager: 1992 } } };
const NET10_WINDOWS: LayoutTable = { structs: { LoaderAllocator: { CallCountingManager: 2008 } } };

const OLDER = [EVERY_VERSION, BEFORE_11, BEFORE_10];

/** By major version, OS and processor. */
export const CODE_TABLES = {
  '8-linux-x64': [...OLDER, X64_BEFORE_10, NET8, NET8_LINUX_X64],
  '8-linux-arm64': [...OLDER, ARM64_BEFORE_10, NET8, NET8_LINUX_ARM64],
  '8-windows-x64': [...OLDER, X64_BEFORE_10, NET8, NET8_WINDOWS_X64],
  '9-linux-x64': [...OLDER, X64_BEFORE_10, NET9, NET9_LINUX_X64],
  '10-linux-x64': [EVERY_VERSION, BEFORE_11, NET10, NET10_LINUX],
  '10-linux-arm64': [EVERY_VERSION, BEFORE_11, NET10, NET10_LINUX],
  '10-windows-x64': [EVERY_VERSION, BEFORE_11, NET10, NET10_WINDOWS],
  '11-linux-x64': [EVERY_VERSION, NET11],
} as const;
