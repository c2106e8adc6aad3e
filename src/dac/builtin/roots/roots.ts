import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import { lazy } from '../../../common/memo.js';
import type {
  FinalizerQueue,
  Findings,
  HandleRecord,
  OutOfMemoryRecord,
  RootAccess,
  StackReference,
  StaticOwner,
  ThreadStaticArray,
} from '../../access/roots.js';
import { gather } from '../../shared/root-records.js';
import type { RuntimeFacets } from './runtime-facets.js';
import { referencesOf, wrapperCounts } from './com-wrappers.js';
import { finalizerQueuesOf, outOfMemoryRecordsOf } from './gc-records.js';
import { readHandles } from './handle-tables.js';
import { StackRoots } from './stack-roots.js';

export class BuiltinRoots implements RootAccess {
  private readonly stacks: StackRoots;

  constructor(private readonly runtime: RuntimeFacets) {
    this.stacks = new StackRoots(runtime);
  }

  readonly handles = lazy(() => gather(() => this.countedHandles()));

  wrapperRefCount(wrapper: Address): number {
    return referencesOf(this.runtime.structs, wrapper);
  }

  finalizerQueues(): FinalizerQueue[] {
    return finalizerQueuesOf(this.runtime.structs, this.runtime.gc);
  }

  syncBlocksToCleanUp(): Address[] {
    const { structs, syncBlocks } = this.runtime;
    const first = structs.pointer(syncBlocks.cache(), 'SyncBlockCache.CleanupBlockList');
    const linkOffset = structs.hasConstant('SyncBlockLinksPointAtBlocks') ? 0 : structs.offset('SyncBlock.LinkNext');
    const next = (link: Address): Address => structs.pointer(link - linkOffset, 'SyncBlock.LinkNext');
    return Array.from(followList('sync blocks to clean up', first, next), (link) => link - linkOffset);
  }

  threadStaticArrays(): Findings<ThreadStaticArray> {
    return gather(() => this.readThreadStaticArrays());
  }

  staticOwners(): StaticOwner[] {
    return this.loadedTypes().flatMap((methodTable) => ifReadable(() => this.staticOwner(methodTable)) ?? []);
  }

  loaderAllocatorHandle(methodTable: Address): Address {
    const { structs, types } = this.runtime;
    if (!types.type(methodTable)?.isCollectible) return 0;
    const module = structs.has('MethodTable.LoaderModule')
      ? structs.pointer(methodTable, 'MethodTable.LoaderModule')
      : structs.follow(methodTable, 'MethodTable.AuxiliaryData', 'MethodTableAuxiliaryData.LoaderModule');
    return structs.follow(module, 'Module.LoaderAllocator', 'LoaderAllocator.ObjectHandle');
  }

  stackReferences(osId: number): Findings<StackReference> {
    return this.stacks.ofFrames(osId);
  }

  otherStackReferences(osId: number): Findings<StackReference> {
    return this.stacks.besideFrames(osId);
  }

  outOfMemory(): OutOfMemoryRecord[] {
    return outOfMemoryRecordsOf(this.runtime.structs, this.runtime.gc);
  }

  private *countedHandles(): Generator<HandleRecord> {
    const { structs, gc } = this.runtime;
    const counts = lazy(() => wrapperCounts(this.runtime));
    const canCount = structs.has('InteropSyncBlockInfo.ManagedObjectWrappers');
    for (const handle of readHandles(structs, gc)) {
      const refCount = canCount && handle.kind === 'RefCounted' ? ifReadable(() => counts()(handle)) : undefined;
      yield refCount === undefined ? handle : { ...handle, refCount };
    }
  }

  private loadedTypes(): Address[] {
    const { modules, types } = this.runtime;
    const defined = modules.list().flatMap(({ address }) => ifReadable(() => modules.loadedTypes(address)) ?? []);
    return [...defined.map(({ methodTable }) => methodTable), ...types.resolver.constructed.all()];
  }

  private staticOwner(methodTable: Address): StaticOwner | undefined {
    const { types } = this.runtime;
    if (types.tables.count(methodTable, 'NumStaticFields') === 0) return undefined;
    if (types.tables.isGenericDefinition(methodTable)) return undefined;
    const hasThreadStatics = types.tables.count(methodTable, 'NumThreadStaticFields') > 0;
    return { methodTable, gcBase: types.staticBases(methodTable).gc, hasThreadStatics };
  }

  private *readThreadStaticArrays(): Generator<ThreadStaticArray> {
    const { structs, threads } = this.runtime;
    if (!structs.has('Thread.ThreadLocalDataPtr')) return;
    for (const { address, osId } of threads.list()) {
      const locals = structs.pointer(address, 'Thread.ThreadLocalDataPtr');
      if (locals === 0 || osId === 0) continue;
      const slot = locals + structs.offset('ThreadLocalData.NonCollectibleTlsArrayData');
      const object = structs.memory.pointer(slot);
      if (object !== 0) yield { osId, slot, object };
    }
  }
}
