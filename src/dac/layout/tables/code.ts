// Methods and their code.
import { type ScopedTable, since } from '../layout.js';
import { SHASH } from './hash-table.js';

const CLAUSE = { Flags: 0, TryStartPC: 4, TryEndPC: 8, HandlerStartPC: 12, HandlerEndPC: 16 };
const OWNERS_OF_MAPS = 'vm/readytoruninfo.h, vm/appdomain.hpp, vm/loaderallocator.hpp';

const net8Maps = (entryPoints: number, versions: number, callCounting: number): ScopedTable['structs'] => ({
  ReadyToRunInfo: { EntryPointToMethodDescMap: entryPoints },
  AppDomain: { MethodDescVersioningStates: versions },
  LoaderAllocator: { CallCountingManager: callCounting },
});

const net9Maps = (entryPoints: number, callCounting: number): ScopedTable['structs'] => ({
  ReadyToRunInfo: { EntryPointToMethodDescMap: entryPoints },
  LoaderAllocator: { CallCountingManager: callCounting },
});

const METHODS: readonly ScopedTable[] = [
  {
    source: 'vm/method.hpp, vm/methodimpl.h',
    versions: [8, 9],
    structs: { NonVtableSlot: { '!': 8 }, MethodImpl: { '!': 16 }, NativeCodeSlot: { '!': 8 } },
  },
  {
    source: 'vm/method.hpp',
    versions: [8],
    // A MethodDesc has no pointer to its code data yet, so all that follows its flags lies a word earlier than in 9.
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
    },
    constants: { MethodDescTokenRemainderBitCount: 12, MethodDescAlignment: 8 },
  },
  {
    source: 'vm/method.hpp',
    versions: [9],
    structs: {
      MethodDesc: { '!': 16, CodeData: 8 },
      MethodDescCodeData: { VersioningState: 0, TemporaryEntryPoint: 8 },
      InstantiatedMethodDesc: { '!': 40 },
      DynamicMethodDesc: { '!': 48 },
      ArrayMethodDesc: { '!': 32 },
      EEImplMethodDesc: { '!': 32 },
      FCallMethodDesc: { '!': 24 },
      PInvokeMethodDesc: { '!': 56 },
      CLRToCOMCallMethodDesc: { '!': 24 },
    },
  },
  { source: 'vm/method.hpp', versions: since(8), constants: { ILStubTypeMask: 0x7ff, PInvokeILStubType: 1 } },
  { source: 'vm/method.hpp', versions: [8, 9, 10], constants: { ILStubTypeVersion: 1 } },
  { source: 'vm/method.hpp', versions: since(11), constants: { ILStubTypeVersion: 2 } },
  { source: 'inc/corinfo.h', versions: since(11), structs: { AsyncResumeInfo: { DiagnosticIP: 8 } } },
];

const TIERS: readonly ScopedTable[] = [
  {
    source: 'vm/codeversion.h, vm/callcounting.h',
    versions: [8, 9, 10],
    structs: {
      NativeCodeVersionNode: { OptimizationTier: 36 },
      CallCountingManager: SHASH,
      CallCountingInfo: { StorageKind: 0, MethodDesc: 8, Stub: 16, Stage: 26 },
    },
  },
  {
    source: 'vm/codeversion.h',
    versions: [8, 9],
    structs: {
      MethodDescVersioningState: { MethodDesc: 0, NativeCodeVersionNode: 16 },
      NativeCodeVersionNode: { NativeCode: 0, Next: 24, Flags: 52 },
    },
  },
  { source: 'vm/codeversion.h', versions: [8], structs: { MethodDescVersioningStateHash: SHASH } },
  { source: OWNERS_OF_MAPS, versions: [8], platform: 'linux x64', structs: net8Maps(432, 2520, 2344) },
  { source: OWNERS_OF_MAPS, versions: [8], platform: 'linux arm64', structs: net8Maps(440, 2632, 2376) },
  { source: OWNERS_OF_MAPS, versions: [8], platform: 'windows x64', structs: net8Maps(336, 1184, 2072) },
  { source: OWNERS_OF_MAPS, versions: [9], platform: 'linux x64', structs: net9Maps(432, 2664) },
  { source: OWNERS_OF_MAPS, versions: [9], platform: 'linux arm64', structs: net9Maps(440, 2704) },
  { source: OWNERS_OF_MAPS, versions: [9], platform: 'windows x64', structs: net9Maps(336, 2296) },
  {
    source: OWNERS_OF_MAPS,
    versions: [10],
    platform: 'linux',
    structs: { LoaderAllocator: { CallCountingManager: 1992 } },
  },
  {
    source: OWNERS_OF_MAPS,
    versions: [10],
    platform: 'windows',
    structs: { LoaderAllocator: { CallCountingManager: 2008 } },
  },
];

const CODE_MAP: readonly ScopedTable[] = [
  { source: 'vm/codeman.h', structs: { RealCodeHeader: { MethodDesc: 24, UnwindInfos: 36 } } },
  {
    source: 'vm/codeman.h, vm/loaderallocator.hpp, inc/eexcp.h',
    versions: [8, 9, 10],
    structs: {
      RangeSection: { RangeList: 48 },
      CodeRangeMapRangeList: { RangeListType: 288 },
      RealCodeHeader: { DebugInfo: 0, EHInfo: 8 },
      EEILException: { Clauses: 8 },
      EEExceptionClause: { '!': 32, ...CLAUSE, TypeHandle: 24 },
    },
    constants: { StubCodeBlockKindVersion: 1 },
  },
  { source: 'vm/codeman.h', versions: since(11), constants: { StubCodeBlockKindVersion: 2 } },
  {
    source: 'vm/codeman.h, inc/gcinfo.h, inc/dacvars.h',
    versions: [8, 9],
    structs: {
      RangeSectionMap: { TopLevelData: 0 },
      RangeSectionFragment: { Next: 0, RangeBegin: 8, RangeEndOpen: 16, RangeSection: 24 },
      RangeSection: { RangeBegin: 0, RangeEndOpen: 8, Flags: 16, R2RModule: 32, HeapList: 40 },
      CodeHeapListNode: { StartAddress: 16, EndAddress: 24, MapBase: 32, HeaderMap: 40 },
      RealCodeHeader: { GCInfo: 16, NumUnwindInfos: 32 },
    },
    constants: { GCInfoVersion: 3, StubCodeBlockLast: 15 },
    dacTableSlots: { ExecutionManagerCodeRangeMapAddress: 0 },
  },
  {
    source: 'vm/codeman.h, inc/clrnt.h',
    versions: [8, 9],
    platform: 'x64',
    structs: {
      RangeSection: { NextForDelete: 64 },
      RuntimeFunction: { '!': 12, BeginAddress: 0, EndAddress: 4, UnwindData: 8 },
    },
  },
  {
    source: 'vm/codeman.h, inc/clrnt.h',
    versions: [8, 9],
    platform: 'arm64',
    structs: { RangeSection: { NextForDelete: 56 }, RuntimeFunction: { '!': 8, BeginAddress: 0, UnwindData: 4 } },
  },
];

const PRECOMPILED_CODE: readonly ScopedTable[] = [
  {
    source: 'inc/readytorun.h',
    versions: since(8),
    structs: {
      ReadyToRunHeader: { NumberOfSections: 12, Sections: 16 },
      ImportSection: { '!': 20, SectionVirtualAddress: 0, SectionSize: 4, EntrySize: 11, AuxiliaryData: 16 },
    },
  },
  {
    source: 'inc/readytorun.h, inc/corcompile.h',
    versions: [8, 9, 10],
    structs: {
      ReadyToRunSection: { '!': 12, Type: 0, Section: 4 },
      R2RExceptionClause: { '!': 24, ...CLAUSE, ClassToken: 20 },
    },
  },
  {
    source: 'vm/readytoruninfo.h, vm/hash.h, pal/inc/rt/ntimage.h',
    versions: [8, 9],
    structs: {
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
    },
  },
  {
    source: 'vm/hash.h',
    versions: since(8),
    structs: { Bucket: { '!': 64, Keys: 0, Values: 32 } },
    constants: { HashMapSlotsPerBucket: 4 },
  },
];

const DEBUG_INFO: readonly ScopedTable[] = [
  {
    source: 'vm/debuginfostore.cpp, inc/patchpointinfo.h',
    versions: [8, 9],
    structs: { PatchpointInfo: { '!': 32, LocalCount: 8 } },
    constants: { DebugInfoVersion: 1 },
  },
  {
    source: 'vm/debuginfostore.cpp, inc/patchpointinfo.h',
    versions: [10],
    structs: { PatchpointInfo: { '!': 40, LocalCount: 16 } },
    constants: { DebugInfoVersion: 2 },
  },
  { source: 'vm/debuginfostore.cpp', versions: since(11), constants: { DebugInfoVersion: 3 } },
  {
    source: 'jit/register.h',
    versions: [8, 9, 11],
    platform: 'x64',
    constants: { FirstVectorRegisterInDebugInfo: 16 },
  },
  { source: 'jit/register.h', versions: [10], platform: 'x64', constants: { FirstVectorRegisterInDebugInfo: 32 } },
  {
    source: 'jit/registerarm64.h',
    versions: [8, 9, 10],
    platform: 'arm64',
    constants: { FirstVectorRegisterInDebugInfo: 32 },
  },
];

export const CODE_TABLES = [...METHODS, ...TIERS, ...CODE_MAP, ...PRECOMPILED_CODE, ...DEBUG_INFO];
