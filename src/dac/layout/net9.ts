import type { LayoutTable } from './layout.js';

/** What the descriptor of .NET 9 leaves out. Tests hold each value against the DAC. */
export const NET9: LayoutTable = {
  structs: {
    Assembly: { Module: 16 },
    MethodTable: { AuxiliaryData: 32 },
    MethodTableAuxiliaryData: { Flags: 0, OffsetToNonVirtualSlots: 2, LoaderModule: 8 },
    DynamicStaticsInfo: { '!': 24, GCStatics: 0, NonGCStatics: 8 },
    ThreadStaticsInfo: { '!': 40, NonGCTlsIndex: 0, GCTlsIndex: 4 },
    ThreadLocalData: {
      NonCollectibleTlsDataCount: 0,
      CollectibleTlsDataCount: 4,
      NonCollectibleTlsArrayData: 8,
      CollectibleTlsArrayData: 16,
      InFlightData: 32,
    },
    InFlightTLSData: { Next: 0, TlsIndex: 8, TLSData: 16 },
  },
};

export const NET9_LINUX_X64: LayoutTable = {
  structs: {
    AppDomain: { DomainAssemblyList: 1824, FriendlyName: 2208 },
    SystemDomain: { GlobalLoaderAllocator: 1840 },
    LoaderAllocator: { LowFrequencyHeap: 1056, HighFrequencyHeap: 1064, StubHeap: 1080 },
    Module: { PEAssembly: 280, AvailableTypeParams: 808, InstMethodHashTable: 960 },
    EEClass: { BaseSizePadding: 49, NumInstanceFields: 50, NumStaticFields: 54, NumThreadStaticFields: 58 },
    Thread: { ThreadLocalDataPtr: 928 },
  },
  dacTableSlots: { GcHeapType: 19, GcDacVars: 20, SystemDomain: 22 },
};
