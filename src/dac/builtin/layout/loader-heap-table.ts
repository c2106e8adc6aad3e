import type { LayoutTable } from './layout.js';

/** The heaps of a loader allocator and of the JIT. Tests hold each value against the DAC. */
export const NET10_LINUX_LOADER_HEAPS: LayoutTable = {
  structs: {
    LoaderAllocator: {
      StaticsHeap: 704,
      ExecutableHeap: 720,
      FixupPrecodeHeap: 736,
      NewStubPrecodeHeap: 744,
      VirtualCallStubManager: 1808,
    },
    VirtualCallStubManager: { IndcellHeap: 408, CacheEntryHeap: 416 },
    EEJitManager: { AllCodeHeaps: 16 },
    CodeHeapListNode: { Heap: 8 },
    LoaderCodeHeap: { FirstBlock: 8 },
    HostCodeHeap: { BaseAddress: 24, CurrentAddress: 32 },
  },
  dacTableSlots: { EEJitManager: 4, HostCodeHeapVtable: 126 },
};
