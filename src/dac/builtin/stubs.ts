import { ifReadable } from '../../common/errors.js';
import type { Extent } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import { followList } from '../../common/linked-list.js';
import { lazy } from '../../common/memo.js';
import type { ModuleAccess } from '../access/modules.js';
import type { StubRegion } from '../stubs/processor.js';
import type { StubOwner } from '../stubs/stub-runtime.js';
import type { BuiltinCode } from './code/code.js';
import { pointersIn } from './code/hash-tables.js';
import type { StubBlockKind } from './code/stub-blocks.js';
import type { Structs } from '../layout/structs.js';

const FIRST_VERSION = 2;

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
    private readonly code: BuiltinCode,
  ) {}

  regionAt(address: Address): StubRegion | undefined {
    const kind = this.code.map.stubKindAt(address);
    if (kind) return REGIONS[kind];
    return this.stubHeapBlocks().some(({ start, end }) => address >= start && address < end) ? 'linked' : undefined;
  }

  appDomain(): Address {
    return this.structs.global('AppDomain');
  }

  countedCode(stub: Address): Address | undefined {
    const { structs } = this;
    const { descs } = this.code;
    const info = this.countingStubs().get(stub);
    if (info === undefined) return undefined;
    const version = structs.pointer(info, 'CallCountingInfo.MethodDesc');
    // For any code version but the first, the record points to the version's node in place of the method.
    if (structs.u32(info, 'CallCountingInfo.StorageKind') !== FIRST_VERSION) {
      return structs.pointer(version, 'NativeCodeVersionNode.NativeCode');
    }
    const method = descs.at(version);
    return method && descs.firstCode(method);
  }

  private readonly allocators = lazy(() => [
    ...new Set(this.modules.list().map(({ address }) => this.structs.pointer(address, 'Module.LoaderAllocator'))),
  ]);

  private readonly countingStubs = lazy(() => {
    const { structs } = this;
    const byStub = new Map<Address, Address>();
    for (const allocator of structs.has('LoaderAllocator.CallCountingManager') ? this.allocators() : []) {
      ifReadable(() => {
        const manager = structs.pointer(allocator, 'LoaderAllocator.CallCountingManager');
        for (const info of pointersIn(structs, 'CallCountingManager', manager)) {
          byStub.set(structs.pointer(info, 'CallCountingInfo.Stub'), info);
        }
      });
    }
    byStub.delete(0);
    return byStub;
  });

  private readonly stubHeapBlocks = lazy(() =>
    this.structs.has('LoaderAllocator.StubHeap')
      ? this.allocators().flatMap((allocator) => ifReadable(() => this.blocksOf(allocator)) ?? [])
      : [],
  );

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
