// The heaps of a loader allocator and of the JIT, which .NET 11 describes itself.
import type { ScopedTable } from '../layout.js';

const source = 'vm/loaderallocator.hpp, vm/virtualcallstub.h';

/** `fixups` is where the pointer to the heap of fixup precodes lies; the other pointers keep their distance from it. */
const aroundFixups = (fixups: number): Record<string, number> => ({
  ExecutableHeap: fixups - 16,
  FixupPrecodeHeap: fixups,
  NewStubPrecodeHeap: fixups + 8,
  ObjectHandle: fixups + 16,
});

const net8Heaps = (first: number): Record<string, number> => ({
  LowFrequencyHeap: first,
  HighFrequencyHeap: first + 8,
  StubHeap: first + 16,
  ...aroundFixups(first + 48),
});

const withStubManager = (heaps: Record<string, number>, manager: number, cells: number): ScopedTable['structs'] => ({
  LoaderAllocator: { ...heaps, VirtualCallStubManager: manager },
  VirtualCallStubManager: { IndcellHeap: cells, CacheEntryHeap: cells + 8 },
});

const net9Heaps = (first: number): Record<string, number> => ({
  LowFrequencyHeap: first,
  HighFrequencyHeap: first + 8,
  StaticsHeap: first + 16,
  StubHeap: first + 24,
  ...aroundFixups(first + 56),
});

const NET10_HEAPS = { StaticsHeap: 704, ...aroundFixups(736) };

export const LOADER_HEAP_TABLES: readonly ScopedTable[] = [
  {
    source: 'inc/loaderheap.h, vm/codeman.h, vm/dynamicmethod.h, inc/dacvars.h',
    versions: [8, 9, 10],
    structs: {
      LoaderHeap: { FirstBlock: 8 },
      LoaderHeapBlock: { Next: 0, VirtualAddress: 8, VirtualSize: 16 },
      EEJitManager: { AllCodeHeaps: 16 },
      CodeHeapListNode: { Next: 0, Heap: 8 },
      LoaderCodeHeap: { FirstBlock: 8 },
      HostCodeHeap: { JitManager: 16, BaseAddress: 24, CurrentAddress: 32 },
    },
    dacTableSlots: { EEJitManagerAddress: 4 },
  },
  { source, versions: [8], platform: 'linux x64', structs: withStubManager(net8Heaps(912), 2088, 488) },
  { source, versions: [8], platform: 'linux arm64', structs: withStubManager(net8Heaps(920), 2112, 496) },
  { source, versions: [8], platform: 'windows x64', structs: withStubManager(net8Heaps(816), 1800, 392) },
  { source, versions: [9], platform: 'linux x64', structs: withStubManager(net9Heaps(1056), 2408, 488) },
  { source, versions: [9], platform: 'linux arm64', structs: withStubManager(net9Heaps(1064), 2440, 496) },
  { source, versions: [9], platform: 'windows x64', structs: withStubManager(net9Heaps(960), 2024, 392) },
  { source, versions: [10], platform: 'linux', structs: withStubManager(NET10_HEAPS, 1808, 408) },
  { source, versions: [10], platform: 'windows x64', structs: withStubManager(NET10_HEAPS, 1736, 384) },
];
