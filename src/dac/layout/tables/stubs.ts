// The structures behind stubs. The DAC tells none of this, so both engines read them.
import { type ScopedTable, since } from '../layout.js';

const TYPE_IDS = 'vm/appdomain.hpp, vm/contractimpl.h';

/** Where the AppDomain points to the buckets of its map from type ids to interfaces. */
const typeIdsAt = (offset: number): ScopedTable['structs'] => ({ AppDomain: { TypeIdBuckets: offset } });

export const STUB_TABLES: readonly ScopedTable[] = [
  // How far a precode's data lies from its code; 0 where the data lies among the instructions.
  { source: 'inc/loaderheap.h', constants: { StubCodePageSize: 0x4000 } },
  { source: 'vm/precode.h', versions: [6], constants: { StubCodePageSize: 0 } },
  { source: 'vm/precode.h', versions: [7], constants: { StubCodePageSize: 0x1000 } },
  {
    source: 'vm/precode.h, vm/callcounting.h',
    structs: {
      FixupPrecodeData: { Target: 0, MethodDesc: 8, PrecodeFixupThunk: 16 },
      StubPrecodeData: { SecretParam: 0, Target: 8, Type: 16 },
      ThisPtrRetBufPrecodeData: { Target: 0, MethodDesc: 8 },
      CallCountingStubData: { RemainingCallCountCell: 0, TargetForMethod: 8, TargetForThresholdReached: 16 },
    },
  },
  {
    source: 'vm/dllimportcallback.h, vm/dynamicmethod.h',
    versions: [6, 7, 8, 9],
    structs: {
      UMEntryThunkData: { ManagedTarget: 0, DelegateHandle: 16, Code: 36 },
      LCGMethodResolver: { MethodDesc: 8, ManagedResolverHandle: 16 },
    },
  },
  {
    source: 'vm/dllimportcallback.h, vm/dynamicmethod.h',
    versions: since(10),
    structs: {
      // The block no longer holds its code, and points to its thunk.
      UMEntryThunkData: { ManagedTarget: 0, DelegateHandle: 16, Thunk: 32 },
      LCGMethodResolver: { MethodDesc: 8, ManagedResolverHandle: 24 },
    },
  },
  { source: 'vm/method.hpp', versions: [6, 7, 8], structs: { DynamicMethodDesc: { Resolver: 32 } } },
  {
    source: 'vm/method.hpp',
    versions: [8],
    structs: { PInvokeMethodDesc: { WritableData: 24, ImportPrecode: 32 }, PInvokeWritableData: { Target: 0 } },
  },
  {
    source: 'vm/method.hpp, vm/methodtable.h',
    versions: since(9),
    structs: {
      DynamicMethodDesc: { Resolver: 40 },
      PInvokeMethodDesc: { Target: 32, ImportPrecode: 40 },
      MethodTableAuxiliaryData: { DispatchMap: 24 },
    },
  },
  { source: TYPE_IDS, versions: [8], platform: 'linux x64', structs: typeIdsAt(1712) },
  { source: TYPE_IDS, versions: [8], platform: 'linux arm64', structs: typeIdsAt(1800) },
  { source: TYPE_IDS, versions: [8], platform: 'windows x64', structs: typeIdsAt(664) },
  { source: TYPE_IDS, versions: [9], platform: 'linux x64', structs: typeIdsAt(1568) },
  { source: TYPE_IDS, versions: [9], platform: 'linux arm64', structs: typeIdsAt(1648) },
  { source: TYPE_IDS, versions: [9], platform: 'windows x64', structs: typeIdsAt(616) },
  { source: TYPE_IDS, versions: [10, 11], platform: 'linux x64', structs: typeIdsAt(896) },
  { source: TYPE_IDS, versions: [10], platform: 'linux arm64', structs: typeIdsAt(896) },
  { source: TYPE_IDS, versions: [10, 11], platform: 'windows x64', structs: typeIdsAt(672) },
];
