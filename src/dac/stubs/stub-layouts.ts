// The structures behind stubs in a 64-bit runtime. They are not among the builtin engine's tables because the DAC tells
// none of this, so both engines need them.
import type { Architecture, OperatingSystem } from '../../minidump/dump.js';

export interface MethodTableFields {
  readonly MTFlags2: number;
  readonly NumVirtuals: number;
  /** Absent before .NET 9, when the dispatch map had a multipurpose slot. */
  readonly AuxiliaryData?: number;
}

export interface StubLayout {
  /** How far a precode's data lies from its code; 0 where it lies within. */
  readonly stubPageSize: number;
  /** With `writableData`, the target lies in a block that this points to. */
  readonly PInvokeMethodDesc?: { target: number; importPrecode: number; writableData?: number };
  /** The block either points to its `thunk` or holds its `code`. */
  readonly UMEntryThunkData: { managedTarget: number; delegateHandle: number; thunk?: number; code?: number };
  readonly DynamicMethodDesc: { resolver: number };
  readonly LCGMethodResolver: { methodDesc: number; managedResolverHandle: number };
  /** Absent for a runtime that describes them itself. */
  readonly MethodTable?: MethodTableFields;
  /** Where the AppDomain points to the buckets of its map from type ids to interfaces. */
  readonly typeIdBuckets: Partial<Record<`${OperatingSystem}-${Architecture}`, number>>;
}

export const USUAL_STUB_PAGE_SIZE = 0x4000;
export const INTERFACE_MAP = 56;
export const DISPATCH_MAP_IN_AUXILIARY_DATA = 24;

const NET6: StubLayout = {
  stubPageSize: 0,
  UMEntryThunkData: { managedTarget: 0, delegateHandle: 16, code: 36 },
  DynamicMethodDesc: { resolver: 32 },
  LCGMethodResolver: { methodDesc: 8, managedResolverHandle: 16 },
  MethodTable: { MTFlags2: 8, NumVirtuals: 12 },
  typeIdBuckets: {},
};

const NET8: StubLayout = {
  ...NET6,
  stubPageSize: USUAL_STUB_PAGE_SIZE,
  PInvokeMethodDesc: { writableData: 24, target: 0, importPrecode: 32 },
  typeIdBuckets: { 'linux-x64': 1712, 'linux-arm64': 1800, 'windows-x64': 664 },
};

const NET9: StubLayout = {
  ...NET8,
  PInvokeMethodDesc: { target: 32, importPrecode: 40 },
  DynamicMethodDesc: { resolver: 40 },
  MethodTable: { MTFlags2: 8, NumVirtuals: 12, AuxiliaryData: 32 },
  typeIdBuckets: { 'linux-x64': 1568 },
};

const NET10: StubLayout = {
  ...NET9,
  LCGMethodResolver: { methodDesc: 8, managedResolverHandle: 24 },
  UMEntryThunkData: { managedTarget: 0, delegateHandle: 16, thunk: 32 },
  typeIdBuckets: { 'linux-x64': 896, 'linux-arm64': 896, 'windows-x64': 672 },
};

/** By major version. */
export const STUB_LAYOUTS: Readonly<Partial<Record<number, StubLayout>>> = {
  6: NET6,
  7: { ...NET6, stubPageSize: 0x1000 },
  8: NET8,
  9: NET9,
  10: NET10,
  11: { ...NET10, MethodTable: undefined, typeIdBuckets: { 'linux-x64': 896 } },
};
