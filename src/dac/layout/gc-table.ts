import type { LayoutTable } from './layout.js';

/** The GC's interface to debuggers. Its fields are only ever appended, so one table serves .NET 8 to 10. */
export const GC_TABLE: LayoutTable = {
  structs: {
    // After the first four, each field is the address of a variable, or null where this GC has none.
    GcDacVars: {
      MajorVersion: 0,
      MinorVersion: 1,
      GenerationSize: 8,
      GenerationCount: 0x10,
      GenerationTable: 0x30,
      CurrentGCState: 0x48,
      EphemeralHeapSegment: 0x50,
      AllocAllocated: 0x78,
      NumHeaps: 0xb0,
      Heaps: 0xb8,
      StructureInvalidCount: 0xc0,
      HeapFieldOffsets: 0xf0,
      GenerationFieldOffsets: 0xf8,
      DynamicAdaptationMode: 0x140,
    },
    // Two arrays of i32, which hold offsets into a server heap and into a generation.
    HeapFieldOffsets: { AllocAllocated: 0, EphemeralHeapSegment: 4, GenerationTable: 72 },
    GenerationFieldOffsets: { AllocationContext: 0, StartSegment: 4, AllocationStart: 8 },
    HeapSegment: { Allocated: 0, Committed: 8, Reserved: 16, Mem: 32, Flags: 40, Next: 48 },
  },
};
