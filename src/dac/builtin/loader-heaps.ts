import type { Address } from '../../common/hex.js';
import { followList } from '../../common/linked-list.js';
import type { HeapBlock, LoaderHeapAccess, NativeHeap } from '../access/loader-heaps.js';
import type { FieldName, Structs } from '../layout/structs.js';

const OF_ALLOCATOR: readonly FieldName[] = [
  'LoaderAllocator.LowFrequencyHeap',
  'LoaderAllocator.HighFrequencyHeap',
  'LoaderAllocator.StaticsHeap',
  'LoaderAllocator.StubHeap',
  'LoaderAllocator.ExecutableHeap',
  'LoaderAllocator.FixupPrecodeHeap',
  'LoaderAllocator.NewStubPrecodeHeap',
];
const OF_STUB_MANAGER: readonly FieldName[] = [
  'VirtualCallStubManager.IndcellHeap',
  'VirtualCallStubManager.CacheEntryHeap',
];
const HOST_HEAP_TYPE = 1;

export class BuiltinLoaderHeaps implements LoaderHeapAccess {
  constructor(private readonly structs: Structs) {}

  ofAllocator(allocator: Address): NativeHeap[] {
    const { structs } = this;
    const heapsOf = (owner: Address, fields: readonly FieldName[]): NativeHeap[] =>
      fields
        .filter((field) => structs.has(field))
        .map((field) => ({
          kind: field.split('.')[1],
          blocks: this.blocks(structs.follow(owner, field, 'LoaderHeap.FirstBlock')),
        }));
    const stubManager = structs.pointer(allocator, 'LoaderAllocator.VirtualCallStubManager');
    return [...heapsOf(allocator, OF_ALLOCATOR), ...heapsOf(stubManager, OF_STUB_MANAGER)];
  }

  ofCode(): ReturnType<LoaderHeapAccess['ofCode']> {
    const { structs } = this;
    const jitManager = structs.global('EEJitManagerAddress');
    const nodes = followList('code heaps', structs.pointer(jitManager, 'EEJitManager.AllCodeHeaps'), (node) =>
      structs.pointer(node, 'CodeHeapListNode.Next'),
    );
    return {
      jitManager,
      heaps: Array.from(nodes, (node) => this.codeHeap(structs.pointer(node, 'CodeHeapListNode.Heap'), jitManager)),
    };
  }

  /** A host heap holds dynamic methods, which can be freed one by one. */
  private codeHeap(heap: Address, jitManager: Address): NativeHeap {
    const { structs } = this;
    const isHost = structs.has('CodeHeap.HeapType')
      ? structs.u8(heap, 'CodeHeap.HeapType') === HOST_HEAP_TYPE
      : structs.pointer(heap, 'HostCodeHeap.JitManager') === jitManager;
    if (!isHost) {
      const first = structs.has('LoaderCodeHeap.LoaderHeap')
        ? structs.pointer(heap + structs.offset('LoaderCodeHeap.LoaderHeap'), 'LoaderHeap.FirstBlock')
        : structs.pointer(heap, 'LoaderCodeHeap.FirstBlock');
      return { kind: 'LoaderCodeHeap', blocks: this.blocks(first) };
    }
    const start = structs.pointer(heap, 'HostCodeHeap.BaseAddress');
    const size = structs.pointer(heap, 'HostCodeHeap.CurrentAddress') - start;
    return { kind: 'HostCodeHeap', blocks: [{ start, size, isCurrent: true }] };
  }

  private blocks(first: Address): HeapBlock[] {
    const { structs } = this;
    const blocks = followList('loader heap blocks', first, (block) => structs.pointer(block, 'LoaderHeapBlock.Next'));
    return Array.from(blocks, (block) => ({
      start: structs.pointer(block, 'LoaderHeapBlock.VirtualAddress'),
      size: structs.pointer(block, 'LoaderHeapBlock.VirtualSize'),
      isCurrent: block === first,
    }));
  }
}
