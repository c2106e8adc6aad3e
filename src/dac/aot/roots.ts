import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { followList } from '../../common/linked-list.js';
import { lazy } from '../../common/memo.js';
import type {
  FinalizerQueue,
  Findings,
  OutOfMemoryRecord,
  RootAccess,
  StackReference,
  StaticOwner,
  ThreadStaticArray,
} from '../access/roots.js';
import type { BuiltinGc } from '../builtin/gc.js';
import { referencesOf } from '../builtin/roots/com-wrappers.js';
import { finalizerQueuesOf, outOfMemoryRecordsOf } from '../builtin/roots/gc-records.js';
import { readHandles } from '../builtin/roots/handle-tables.js';
import { gather, joined } from '../shared/root-records.js';
import type { Fields } from './fields.js';
import type { NativeThreads } from './program/native-threads.js';
import { methodTableOf, objectsIn } from './program/objects.js';
import { gcStaticBlocks, threadStaticObjects, threadStaticRoots } from './program/static-blocks.js';
import type { Sources } from './sources.js';
import type { FrameRoots } from './stacks/frame-roots.js';
import { exceptionInfos } from './stacks/walk.js';
import type { AotTypes } from './types.js';

const MOST_PROTECTED = 1 << 16;

export class AotRoots implements RootAccess {
  constructor(
    private readonly sources: Sources,
    private readonly gc: BuiltinGc,
    private readonly threads: NativeThreads,
    private readonly types: AotTypes,
    private readonly fields: Fields,
    private readonly frames: FrameRoots,
  ) {}

  readonly handles = lazy(() => gather(() => readHandles(this.sources.program.structs, this.gc)));

  wrapperRefCount(wrapper: Address): number {
    return referencesOf(this.sources.program.structs, wrapper);
  }

  finalizerQueues(): FinalizerQueue[] {
    return finalizerQueuesOf(this.sources.program.structs, this.gc);
  }

  outOfMemory(): OutOfMemoryRecord[] {
    return outOfMemoryRecordsOf(this.sources.program.structs, this.gc);
  }

  /** A finalizer frees each, so there is no such list. */
  syncBlocksToCleanUp(): Address[] {
    return [];
  }

  loaderAllocatorHandle(): Address {
    return 0;
  }

  threadStaticArrays(): Findings<ThreadStaticArray> {
    const { program } = this.sources;
    const ofThread = (thread: Address, osId: number): ThreadStaticArray[] => {
      const { modules, shared } = threadStaticRoots(program, thread);
      const roots = [modules, ...shared].map((slot) => ({ osId, slot, object: program.memory.pointer(slot) }));
      return roots.filter(({ object }) => object !== 0);
    };
    return joined(this.threads.list().map(({ address, osId }) => gather(() => ofThread(address, osId))));
  }

  staticOwners(): StaticOwner[] {
    const { fields } = this;
    const ownerOf = (methodTable: Address): StaticOwner => ({
      methodTable,
      gcBase: fields.staticBases(methodTable).gc,
      hasThreadStatics: fields.threadStaticIndex(methodTable) !== undefined,
    });
    const owners = this.sources.symbols()?.staticOwners() ?? [];
    return owners.flatMap((type) => ifReadable(() => ownerOf(type)) ?? []);
  }

  /** One handle holds an array with an array for each module, and that holds the blocks of statics. */
  staticHolders(): Address[] {
    const { program } = this.sources;
    const { memory } = program;
    const blocks = gcStaticBlocks(program);
    const elementsOf = (object: Address): Address[] =>
      methodTableOf(memory, object) === this.types.wellKnown().objectArray ? objectsIn(memory, object) : [];
    const spines = this.handles().found.flatMap(({ kind, object }) => {
      const [first, ...others] = kind === 'Strong' ? (ifReadable(() => elementsOf(object)) ?? []) : [];
      return first && others.length === 0 && ifReadable(() => elementsOf(first)[0]) === blocks[0]
        ? [object, first]
        : [];
    });
    const ofThreads = this.threads
      .list()
      .flatMap(({ address }) => ifReadable(() => threadStaticObjects(program, address)) ?? [])
      .flatMap((each) => [...each.arrays, ...each.blocks]);
    return [...spines, ...blocks, ...ofThreads];
  }

  stackReferences(osId: number): Findings<StackReference> {
    return this.frames.precise(osId);
  }

  otherStackReferences(osId: number): Findings<StackReference> {
    const thread = this.threads.withOsId(osId);
    if (!thread) return { found: [] };
    return joined([gather(() => this.heldByRuntime(thread.address)), gather(() => this.frames.guesses(osId))]);
  }

  private *heldByRuntime(thread: Address): Generator<StackReference> {
    const { structs, memory } = this.sources.program;
    function* held(
      record: Address,
      runtimeFrame: string,
      slot: Address,
      isInterior: boolean,
    ): Generator<StackReference> {
      const object = memory.pointer(slot);
      if (object !== 0)
        yield { object, slot, sp: record, ip: 0, methodDesc: 0, runtimeFrame, isInterior, isPinned: false };
    }
    for (const info of exceptionInfos(structs, thread))
      yield* held(info, 'ExInfo', info + structs.offset('ExInfo.m_exception'), false);
    const first = structs.pointer(thread, 'RuntimeThreadLocals.m_pGCFrameRegistrations');
    for (const frame of followList('GC frames', first, (each) =>
      structs.pointer(each, 'GCFrameRegistration.m_pNext'),
    )) {
      const slots = structs.pointer(frame, 'GCFrameRegistration.m_pObjRefs');
      const count = Math.min(structs.u32(frame, 'GCFrameRegistration.m_numObjRefs'), MOST_PROTECTED);
      const isInterior = structs.u32(frame, 'GCFrameRegistration.m_MaybeInterior') !== 0;
      for (let index = 0; index < count; index++)
        yield* held(frame, 'GCFrame', slots + index * memory.pointerSize, isInterior);
    }
  }
}
