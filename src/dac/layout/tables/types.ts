// Method tables, classes, fields and statics.
import { type ScopedTable, since } from '../layout.js';

const ENUMERABLE_HASH = { Buckets: 16, Count: 24, VolatileEntryValue: 0, VolatileEntryNextEntry: 8 };

export const TYPE_TABLES: readonly ScopedTable[] = [
  {
    source: 'vm/methodtable.h, vm/field.h',
    structs: {
      MethodTable: { '!': 64, MTFlags: 0, MTFlags2: 8, NumVirtuals: 12, PerInstInfo: 48, InterfaceMap: 56 },
      FieldDesc: { '!': 16, MTOfEnclosingClass: 0, DWord1: 8, DWord2: 12 },
    },
  },
  {
    source: 'vm/methodtable.h, vm/class.h, vm/dacenumerablehash.h',
    versions: [8, 9],
    structs: {
      EEClass: { MethodTable: 16, FieldDescList: 24, MethodDescChunk: 32 },
      GenericsDictInfo: { NumDicts: 4, NumTypeArgs: 6 },
      EETypeHashTable: ENUMERABLE_HASH,
      InstMethodHashTable: ENUMERABLE_HASH,
    },
  },
  {
    source: 'vm/methodtable.h, vm/class.h, vm/typedesc.h',
    versions: [8],
    structs: {
      MethodTable: {
        BaseSize: 4,
        Token: 10,
        NumInterfaces: 14,
        ParentMethodTable: 16,
        LoaderModule: 24,
        WriteableData: 32,
        EEClassOrCanonMT: 40,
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
    },
    constants: { CollectibleTypeFlag: 0x10000000 },
  },
  {
    source: 'vm/class.h, inc/dacvars.h',
    versions: [8],
    platform: 'linux',
    structs: {
      EEClass: { CorTypeAttr: 40, InternalCorElementType: 48, FixedSize: 50, BaseSizePadding: 51 },
      EEClassOptionalFields: { ModuleDynamicID: 16 },
    },
    dacTableSlots: coreTypeSlots(40),
  },
  {
    source: 'vm/class.h, inc/dacvars.h',
    versions: [8],
    platform: 'windows x64',
    structs: {
      EEClass: { CorTypeAttr: 56, InternalCorElementType: 64, FixedSize: 66, BaseSizePadding: 67 },
      EEClassOptionalFields: { ModuleDynamicID: 40 },
    },
    dacTableSlots: coreTypeSlots(41),
  },
  { source: 'vm/methodtable.h', versions: since(9), structs: { MethodTable: { AuxiliaryData: 32 } } },
  {
    source: 'vm/methodtable.h',
    versions: [9],
    structs: { MethodTableAuxiliaryData: { Flags: 0, OffsetToNonVirtualSlots: 2, LoaderModule: 8 } },
  },
  {
    source: 'vm/class.h',
    versions: [9],
    platform: 'linux',
    structs: { EEClass: { NumInstanceFields: 50, NumStaticFields: 54, NumThreadStaticFields: 58 } },
  },
  {
    source: 'vm/class.h',
    versions: [9],
    platform: 'windows x64',
    structs: { EEClass: { NumInstanceFields: 66, NumStaticFields: 70, NumThreadStaticFields: 74 } },
  },
  { source: 'vm/class.h', versions: [9, 10], platform: 'linux', structs: { EEClass: { BaseSizePadding: 49 } } },
  { source: 'vm/class.h', versions: [9, 10], platform: 'windows', structs: { EEClass: { BaseSizePadding: 65 } } },
  { source: 'vm/typedesc.h', versions: [8, 9, 10], structs: { TypeVarTypeDesc: { Index: 44 } } },

  // Statics belong to a module before .NET 9, and to their type since.
  {
    source: 'vm/appdomain.hpp, vm/threadstatics.h, vm/methodtable.h, vm/loaderallocator.hpp',
    versions: [8],
    structs: {
      DomainLocalModule: { DynamicClassTable: 8, GCStatics: 32, ClassFlags: 48 },
      ThreadLocalModule: { DynamicClassTable: 0, GCStatics: 16, ClassFlags: 24 },
      ThreadLocalBlock: { Table: 0, TableSize: 8 },
      DynamicClassTable: { Table: 0, Count: 8 },
      DynamicClassInfo: { '!': 16, Entry: 0, Flags: 8 },
      DynamicEntry: { GCStatics: 0, NonGCStatics: 8 },
      GenericsStaticsInfo: { DynamicTypeID: 8 },
      LoaderAllocatorObject: { Slots: 16 },
    },
  },
  {
    source: 'vm/methodtable.h, vm/threadstatics.h',
    versions: [9],
    structs: {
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
  },
];

function coreTypeSlots(first: number): Record<string, number> {
  return {
    ObjectMethodTable: first,
    StringMethodTable: first + 3,
    ExceptionMethodTable: first + 7,
    FreeObjectMethodTable: first + 14,
    PredefinedArrayTypes: first + 18,
  };
}
