// Methods, their code and their stubs on x86.
import type { ScopedTable } from '../../layout.js';
import { SHASH } from './modules.js';

const METHODS: readonly ScopedTable[] = [
  {
    source: 'vm/method.hpp, vm/methodimpl.h',
    structs: { NonVtableSlot: { '!': 4 }, MethodImpl: { '!': 8 }, NativeCodeSlot: { '!': 4 } },
    constants: { MethodDescAlignment: 4 },
  },
  {
    source: 'vm/method.hpp',
    versions: [8],
    structs: {
      MethodDesc: { '!': 8, Flags3AndTokenRemainder: 0, ChunkIndex: 2, Slot: 4, Flags: 6 },
      MethodDescChunk: { '!': 12, MethodTable: 0, Next: 4, Count: 9, FlagsAndTokenRange: 10 },
      InstantiatedMethodDesc: { '!': 20, PerInstInfo: 12, Flags2: 16, NumGenericArgs: 18 },
      StoredSigMethodDesc: { Sig: 8, cSig: 12, ExtendedFlags: 16 },
      DynamicMethodDesc: { '!': 28, MethodName: 20, Resolver: 24 },
      ArrayMethodDesc: { '!': 20 },
      EEImplMethodDesc: { '!': 20 },
      FCallMethodDesc: { '!': 12 },
      PInvokeMethodDesc: { '!': 32, WritableData: 16, ImportPrecode: 20, StackArgumentSize: 30 },
      PInvokeWritableData: { Target: 0 },
      CLRToCOMCallMethodDesc: { '!': 12 },
    },
  },
  {
    source: 'vm/method.hpp',
    versions: [9],
    structs: {
      MethodDesc: { '!': 12, CodeData: 8 },
      MethodDescCodeData: { VersioningState: 0, TemporaryEntryPoint: 4 },
      InstantiatedMethodDesc: { '!': 24 },
      DynamicMethodDesc: { '!': 32 },
      ArrayMethodDesc: { '!': 24 },
      EEImplMethodDesc: { '!': 24 },
      FCallMethodDesc: { '!': 16 },
      PInvokeMethodDesc: { '!': 36, StackArgumentSize: 34 },
      CLRToCOMCallMethodDesc: { '!': 16 },
    },
  },
  {
    source: 'vm/method.hpp',
    versions: [9, 10],
    structs: { DynamicMethodDesc: { Resolver: 28 }, PInvokeMethodDesc: { Target: 20, ImportPrecode: 24 } },
  },
  {
    source: 'vm/codeversion.h, vm/callcounting.h',
    structs: {
      NativeCodeVersionNode: { NativeCode: 0, ILVersionId: 8, Next: 12, OptimizationTier: 20, Flags: 24 },
      CallCountingManager: SHASH,
      CallCountingInfo: { StorageKind: 0, MethodDesc: 4, Stub: 8, Stage: 14 },
    },
  },
  {
    source: 'vm/codeversion.h',
    versions: [8, 9],
    structs: { MethodDescVersioningState: { MethodDesc: 0, NativeCodeVersionNode: 12 } },
  },
  { source: 'vm/codeversion.h', versions: [8], structs: { MethodDescVersioningStateHash: SHASH } },
];

const CODE_MAP: readonly ScopedTable[] = [
  {
    source: 'vm/codeman.h, vm/loaderallocator.hpp, inc/eexcp.h, inc/clrnt.h',
    structs: {
      RangeSectionFragment: { Next: 0, RangeBegin: 4, RangeEndOpen: 8, RangeSection: 12 },
      RangeSection: {
        RangeBegin: 0,
        RangeEndOpen: 4,
        Flags: 8,
        R2RModule: 16,
        HeapList: 20,
        RangeList: 24,
        NextForDelete: 28,
      },
      CodeRangeMapRangeList: { RangeListType: 152 },
      CodeHeapListNode: { Next: 0, Heap: 4, StartAddress: 8, EndAddress: 12, MapBase: 16, HeaderMap: 20 },
      // Before .NET 10 it ends here: there are no funclets, and so no unwind infos.
      RealCodeHeader: { DebugInfo: 0, EHInfo: 4, GCInfo: 8, MethodDesc: 12 },
      RuntimeFunction: { '!': 8, BeginAddress: 0, UnwindData: 4 },
      EEILException: { Clauses: 4 },
      EEExceptionClause: {
        '!': 24,
        Flags: 0,
        TryStartPC: 4,
        TryEndPC: 8,
        HandlerStartPC: 12,
        HandlerEndPC: 16,
        TypeHandle: 20,
      },
    },
  },
  { source: 'vm/codeman.h', versions: [8], structs: { InlineCodeHeader: { '!': 16 } } },
  {
    source: 'vm/readytoruninfo.h, vm/hash.h',
    structs: {
      ReadyToRunInfo: {
        ReadyToRunHeader: 8,
        CompositeInfo: 20,
        RuntimeFunctions: 40,
        NumRuntimeFunctions: 44,
        HotColdMap: 48,
        NumHotColdMap: 52,
        DelayLoadMethodCallThunks: 56,
        EntryPointToMethodDescMap: 200,
      },
      HashMap: { Buckets: 8 },
      Bucket: { '!': 32, Keys: 0, Values: 16 },
    },
  },
];

const STUBS: readonly ScopedTable[] = [
  {
    source: 'vm/precode.h, vm/callcounting.h',
    structs: {
      FixupPrecodeData: { Target: 0, MethodDesc: 4, PrecodeFixupThunk: 8 },
      StubPrecodeData: { SecretParam: 0, Target: 4, Type: 8 },
      ThisPtrRetBufPrecodeData: { Target: 0, MethodDesc: 4 },
      CallCountingStubData: { RemainingCallCountCell: 0, TargetForMethod: 4, TargetForThresholdReached: 8 },
    },
  },
  {
    source: 'vm/dllimportcallback.h, vm/dynamicmethod.h',
    versions: [8, 9],
    structs: {
      UMEntryThunkData: { ManagedTarget: 0, DelegateHandle: 8, Code: 18 },
      LCGMethodResolver: { MethodDesc: 4, ManagedResolverHandle: 8 },
    },
  },
  {
    source: 'vm/dllimportcallback.h, vm/dynamicmethod.h',
    versions: [10],
    structs: {
      UMEntryThunkData: { ManagedTarget: 0, DelegateHandle: 8, Thunk: 16 },
      LCGMethodResolver: { MethodDesc: 4, ManagedResolverHandle: 12 },
    },
  },
];

export const X86_CODE_TABLES = [...METHODS, ...CODE_MAP, ...STUBS];
