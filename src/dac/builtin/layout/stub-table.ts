import type { LayoutTable } from './layout.js';

/** What it takes to find the stub heaps of .NET 10. */
export const NET10_STUBS: LayoutTable = {
  structs: {
    LoaderHeap: { FirstBlock: 8 },
    LoaderHeapBlock: { Next: 0, VirtualAddress: 8, VirtualSize: 16 },
  },
};
