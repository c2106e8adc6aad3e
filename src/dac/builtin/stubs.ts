import { ifReadable } from '../../common/errors.js';
import type { Extent } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import { followList } from '../../common/linked-list.js';
import { lazy } from '../../common/memo.js';
import type { ModuleAccess } from '../access/modules.js';
import type { StubRegion } from '../stubs/processor.js';
import type { StubOwner } from '../stubs/stub-runtime.js';
import type { CodeMap } from './code/code-map.js';
import type { StubBlockKind } from './code/stub-blocks.js';
import type { Structs } from './structs.js';

const REGIONS: Readonly<Record<StubBlockKind, StubRegion>> = {
  precode: 'interleaved',
  stubPrecode: 'interleaved',
  fixupPrecode: 'interleaved',
  callCounting: 'interleaved',
  wrapper: 'linked',
  shuffle: 'linked',
  unknown: 'interleaved',
  methodCallThunk: 'delayLoad',
  jump: 'jump',
  dynamicHelper: 'dynamicHelper',
  lookup: 'lookup',
  dispatch: 'dispatch',
  resolve: 'resolve',
  vtable: 'vtable',
};

/** Where the runtime keeps stubs: in its map of code, and before .NET 11 in each loader allocator's stub heap. */
export class BuiltinStubOwner implements StubOwner {
  constructor(
    private readonly structs: Structs,
    private readonly modules: ModuleAccess,
    private readonly map: CodeMap,
  ) {}

  get majorVersion(): number {
    return this.structs.layout.majorVersion;
  }

  regionAt(address: Address): StubRegion | undefined {
    const kind = this.map.stubKindAt(address);
    if (kind) return REGIONS[kind];
    return this.stubHeapBlocks().some(({ start, end }) => address >= start && address < end) ? 'linked' : undefined;
  }

  appDomain(): Address {
    return this.structs.global('AppDomain');
  }

  private readonly stubHeapBlocks = lazy(() => {
    if (!this.structs.has('LoaderAllocator.StubHeap')) return [];
    const allocators = this.modules
      .list()
      .map(({ address }) => this.structs.pointer(address, 'Module.LoaderAllocator'));
    return [...new Set(allocators)].flatMap((allocator) => ifReadable(() => this.blocksOf(allocator)) ?? []);
  });

  private blocksOf(allocator: Address): Extent[] {
    const { structs } = this;
    const first = structs.follow(allocator, 'LoaderAllocator.StubHeap', 'LoaderHeap.FirstBlock');
    const blocks = followList('stub heap blocks', first, (block) => structs.pointer(block, 'LoaderHeapBlock.Next'));
    return Array.from(blocks, (block) => {
      const start = structs.pointer(block, 'LoaderHeapBlock.VirtualAddress');
      return { start, end: start + structs.pointer(block, 'LoaderHeapBlock.VirtualSize') };
    });
  }
}
