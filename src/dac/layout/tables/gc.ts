// The GC's interface to debuggers. From .NET 11 the GC has a descriptor of its own.
import { type ScopedTable, since } from '../layout.js';

export const GC_TABLES: readonly ScopedTable[] = [
  {
    source: 'gc/gcinterface.dac.h, gc/gcinterface.dacvars.def, gc/dac_gcheap_fields.h, gc/dac_generation_fields.h',
    versions: [8, 9, 10],
    structs: {
      // After the first four, each field is the address of a variable, or null where this GC has none.
      GcDacVars: {
        MajorVersion: 0,
        MinorVersion: 1,
        GenerationSize: 8,
        GenerationCount: 0x10,
        GCGlobalMechanisms: 0x28,
        GenerationTable: 0x30,
        CurrentGCState: 0x48,
        EphemeralHeapSegment: 0x50,
        AllocAllocated: 0x78,
        OomData: 0x88,
        FinalizeQueue: 0x90,
        NumHeaps: 0xb0,
        Heaps: 0xb8,
        StructureInvalidCount: 0xc0,
        InterestingData: 0xc8,
        CompactReasons: 0xd0,
        ExpandMechanisms: 0xd8,
        InterestingMechanismBits: 0xe0,
        HandleTableMap: 0xe8,
        HeapFieldOffsets: 0xf0,
        GenerationFieldOffsets: 0xf8,
        BookkeepingStart: 0x100,
        DynamicAdaptationMode: 0x140,
      },
      // Two arrays of i32, which hold offsets into a server heap and into a generation.
      HeapFieldOffsets: {
        AllocAllocated: 0,
        EphemeralHeapSegment: 4,
        FinalizeQueue: 8,
        OomData: 12,
        InterestingData: 16,
        CompactReasons: 20,
        ExpandMechanisms: 24,
        InterestingMechanismBits: 28,
        GenerationTable: 72,
      },
      GenerationFieldOffsets: { AllocationContext: 0, StartSegment: 4, AllocationStart: 8 },
      HeapSegment: { Allocated: 0, Committed: 8, Reserved: 16, Mem: 32, Flags: 40, Next: 48 },
    },
  },
  {
    source: 'gc/gcpriv.h, gc/gc.cpp',
    versions: since(8),
    structs: { CardTableInfo: { Recount: 0, Size: 8, NextCardTable: 16, LowestAddress: 24, HighestAddress: 32 } },
  },
  { source: 'gc/gc.cpp', versions: [6, 7], structs: { CardTableInfo: { LowestAddress: 8, Size: 48 } } },
  {
    source: 'gc/gcinterface.h, inc/dacvars.h',
    versions: [8, 9],
    structs: { EEAllocContext: { GCAllocationContext: 0 } },
    constants: { GcMinorVersion: 1 },
    dacTableSlots: { GcHeapType: 19, GcDacVars: 20 },
  },
  { source: 'gc/gcinterface.h', versions: [8], structs: { GCAllocContext: { Pointer: 0, Limit: 8 } } },
  {
    source: 'gc/gcinterface.h, inc/dacvars.h',
    versions: [10],
    constants: { GcMinorVersion: 4 },
    dacTableSlots: { GcHeapType: 18, GcDacVars: 19 },
  },
  { source: 'inc/dacvars.h', versions: [8], platform: 'windows x64', dacTableSlots: { GlobalAllocContext: 37 } },
  { source: 'inc/dacvars.h', versions: [9], platform: 'windows x64', dacTableSlots: { GlobalAllocContext: 41 } },
  { source: 'inc/dacvars.h', versions: [10], platform: 'windows', dacTableSlots: { GlobalAllocContext: 40 } },
];
