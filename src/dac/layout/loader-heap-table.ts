// The heaps of a loader allocator and of the JIT, which .NET 11 describes itself. Tests hold each value against the DAC.
import type { LayoutTable } from './layout.js';

const BEFORE_11: LayoutTable = {
  structs: {
    LoaderHeap: { FirstBlock: 8 },
    LoaderHeapBlock: { Next: 0, VirtualAddress: 8, VirtualSize: 16 },
    EEJitManager: { AllCodeHeaps: 16 },
    CodeHeapListNode: { Next: 0, Heap: 8 },
    LoaderCodeHeap: { FirstBlock: 8 },
    HostCodeHeap: { JitManager: 16, BaseAddress: 24, CurrentAddress: 32 },
  },
  dacTableSlots: { EEJitManagerAddress: 4 },
};

/** `fixups` is where the pointer to the heap of fixup precodes lies; the other pointers keep their distance from it. */
function heaps(fixups: number, stubManager: number, cells: number, statics?: number): LayoutTable[] {
  const LoaderAllocator = {
    ...(statics && { StaticsHeap: statics }),
    ExecutableHeap: fixups - 16,
    FixupPrecodeHeap: fixups,
    NewStubPrecodeHeap: fixups + 8,
    ObjectHandle: fixups + 16,
    VirtualCallStubManager: stubManager,
  };
  const VirtualCallStubManager = { IndcellHeap: cells, CacheEntryHeap: cells + 8 };
  return [BEFORE_11, { structs: { LoaderAllocator, VirtualCallStubManager } }];
}

/** By major version, OS and processor. */
export const LOADER_HEAP_TABLES = {
  '8-linux-x64': heaps(960, 2088, 488),
  '8-linux-arm64': heaps(968, 2112, 496),
  '8-windows-x64': heaps(864, 1800, 392),
  '9-linux-x64': heaps(1112, 2408, 488, 1072),
  '10-linux-x64': heaps(736, 1808, 408, 704),
  '10-linux-arm64': heaps(736, 1808, 408, 704),
  '10-windows-x64': heaps(736, 1736, 384, 704),
};
