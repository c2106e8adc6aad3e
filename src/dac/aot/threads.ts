import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy, memoize } from '../../common/memo.js';
import type { ThreadAccess, ThreadExceptions, ThreadRecord, ThreadStoreRecord } from '../access/threads.js';
import { objectLayoutOf } from '../layout/object-layout.js';
import { CORE_CLASSES } from '../layout/tables/aot.js';
import type { NativeThreads } from './program/native-threads.js';
import { methodTableOf } from './program/objects.js';
import { threadStaticObjects } from './program/static-blocks.js';
import type { Sources } from './sources.js';
import type { AotStacks } from './stacks/stacks.js';
import { exceptionInfos } from './stacks/walk.js';

/** The bits of Thread._threadState, and those of CoreCLR's Thread that the layers above know them by. */
const ManagedState = { background: 4, threadPool: 0x1000 };
const State = { background: 0x200, ownedByRuntime: 0x1000, threadPoolWorker: 0x100_0000 };
/** TSF_IsGcSpecialThread in thread.h. */
const IS_GC_THREAD = 0x40;
const LARGEST_BLOCK = 1 << 16;
const FINALIZER_LOOP = 'System.Runtime.__Finalizer.ProcessFinalizers(';

type ThreadClass = 'System.Threading.Thread' | 'System.Threading.ManagedThreadId';

export class AotThreads implements ThreadAccess {
  constructor(
    private readonly sources: Sources,
    private readonly native: NativeThreads,
    private readonly stacks: AotStacks,
  ) {}

  readonly list = lazy((): ThreadRecord[] =>
    this.native.list().map((record) => ({ ...record, ...ifReadable(() => this.managedPart(record.address)) })),
  );

  readonly store = lazy((): ThreadStoreRecord => {
    const threads = this.list();
    const finalizer = threads.find(({ osId }) => this.stacks.methodNames(osId).at(-1)?.startsWith(FINALIZER_LOOP));
    return {
      threadCount: threads.length,
      unstartedCount: 0,
      backgroundCount: threads.filter((it) => it === finalizer || it.state & State.background).length,
      pendingCount: 0,
      deadCount: 0,
      finalizerThread: finalizer?.address ?? 0,
      gcThread: 0,
      domain: 0,
    };
  });

  managedThread(thread: Address): Address {
    const { memory } = this.sources.program;
    const [idOffset] = CORE_CLASSES['System.Threading.Thread'].fields._managedThreadId;
    const id = this.inThreadStatics(thread, 'System.Threading.ManagedThreadId').at(0);
    // A thread static of the program may hold another thread.
    return (
      this.inThreadStatics(thread, 'System.Threading.Thread').find((it) => memory.pointer(it + idOffset) === id) ?? 0
    );
  }

  /** The runtime forgets an exception once it is handled. */
  exceptions(thread: Address): ThreadExceptions {
    const { structs } = this.sources.program;
    const thrown = exceptionInfos(structs, thread).map((info) => structs.pointer(info, 'ExInfo.m_exception'));
    const [lastThrown = 0, ...nested] = new Set(thrown.filter((exception) => exception !== 0));
    return { lastThrown, nested };
  }

  /** Whether the newest dispatch has no exception yet. */
  isMakingException(thread: Address): boolean {
    const { structs } = this.sources.program;
    const newest = exceptionInfos(structs, thread).at(0);
    return newest !== undefined && structs.pointer(newest, 'ExInfo.m_exception') === 0;
  }

  isGcThread(thread: Address): boolean {
    return (this.sources.program.structs.u32(thread, 'RuntimeThreadLocals.m_ThreadStateFlags') & IS_GC_THREAD) !== 0;
  }

  private managedPart(thread: Address): Pick<ThreadRecord, 'managedId' | 'state'> {
    const { memory } = this.sources.program;
    if (this.isGcThread(thread)) return { managedId: 0, state: State.background | State.ownedByRuntime };
    const [id, object] = [
      this.inThreadStatics(thread, 'System.Threading.ManagedThreadId').at(0),
      this.managedThread(thread),
    ];
    const state = object && memory.u32(object + CORE_CLASSES['System.Threading.Thread'].fields._threadState[0]);
    return {
      managedId: id ? memory.i32(id + CORE_CLASSES['System.Threading.ManagedThreadId'].fields._managedThreadId[0]) : 0,
      state:
        (state & ManagedState.background ? State.background : 0) |
        (state & ManagedState.threadPool ? State.threadPoolWorker : 0),
    };
  }

  /** Only the symbols tell where a thread static lies, so these are found by the type of what they refer to. */
  private inThreadStatics(thread: Address, name: ThreadClass): Address[] {
    const { definitions, tables } = this.sources;
    const type = definitions.coreType(name);
    const fits = type !== 0 && tables.baseSize(type) === CORE_CLASSES[name].baseSize;
    return fits ? this.referents(thread).flatMap((each) => (each.type === type ? each.object : [])) : [];
  }

  private readonly referents = memoize((thread: Address): { object: Address; type: Address }[] => {
    const { program, tables } = this.sources;
    const { memory } = program;
    const { fields, overhead, pointerSize } = objectLayoutOf(memory);
    return threadStaticObjects(program, thread).blocks.flatMap((block) => {
      const size = Math.min(tables.baseSize(methodTableOf(memory, block)), LARGEST_BLOCK);
      const length = Math.floor((size - overhead) / pointerSize);
      const words = Array.from({ length }, (_, index) => memory.pointer(block + fields + index * pointerSize));
      return words.filter((word) => word !== 0).map((object) => ({ object, type: methodTableOf(memory, object) }));
    });
  });
}
