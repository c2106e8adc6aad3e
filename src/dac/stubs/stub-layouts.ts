import type { OperatingSystem } from '../../minidump/dump.js';

const NET10 = {
  PInvokeMethodDesc: { target: 32, importPrecode: 40 },
  UMEntryThunkData: { managedTarget: 0, delegateHandle: 16, thunk: 32 },
  DynamicMethodDesc: { resolver: 40 },
  LCGMethodResolver: { methodDesc: 8, managedResolverHandle: 24 },
  MethodTable: { flags2: 8, virtualCount: 12, auxiliaryData: 32, interfaceMap: 56 },
  AuxiliaryData: { dispatchMap: 24 },
  /** Where the AppDomain points to the buckets of its map from type ids to interfaces. */
  typeIdBuckets: { linux: 896 } as Partial<Record<OperatingSystem, number>>,
};

export type StubLayout = typeof NET10;

/**
 * The structures behind stubs in a 64-bit runtime, by major version. They are not among the builtin engine's tables
 * because the DAC tells none of this, so both engines need them.
 */
export const STUB_LAYOUTS: Readonly<Partial<Record<number, StubLayout>>> = { 10: NET10 };
