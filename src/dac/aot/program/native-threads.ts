// The runtime's list of threads. What the program knows of them, such as their managed ids, lies in their thread statics.
import type { Extent } from '../../../common/extents.js';
import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import { lazy } from '../../../common/memo.js';
import type { ThreadRecord } from '../../access/threads.js';
import { readAllocationContext } from '../../builtin/threads.js';
import { withDumpIds } from '../../target/thread-ids.js';
import type { Program } from './program.js';

export class NativeThreads {
  constructor(private readonly program: Program) {}

  /** The oldest first, with neither a managed id nor a state. */
  readonly list = lazy((): readonly ThreadRecord[] => {
    const { structs, runtimeInstance, target } = this.program;
    const first = structs.follow(runtimeInstance, 'RuntimeInstance.m_pThreadStore', 'ThreadStore.m_ThreadList');
    const threads = followList('threads', first, (thread) => structs.pointer(thread, 'RuntimeThreadLocals.m_pNext'));
    const context = structs.has('RuntimeThreadLocals.m_eeAllocContext')
      ? structs.offset('RuntimeThreadLocals.m_eeAllocContext') +
        structs.offset('ee_alloc_context.m_rgbAllocContextBuffer')
      : structs.offset('RuntimeThreadLocals.m_rgbAllocContextBuffer');
    const records = Array.from(threads, (address): ThreadRecord => {
      const { pointer, limit } = readAllocationContext(structs, address + context);
      return {
        address,
        managedId: 0,
        osId: structs.u32(address, 'RuntimeThreadLocals.m_threadId'),
        state: 0,
        isCooperative: structs.pointer(address, 'RuntimeThreadLocals.m_pTransitionFrame') === 0,
        allocationPointer: pointer,
        allocationLimit: limit,
      };
    });
    return withDumpIds(target.dump, records.reverse(), (thread) => this.stackOf(thread));
  });

  private readonly byOsId = lazy(() => new Map(this.list().map((thread) => [thread.osId, thread])));

  withOsId(osId: number): ThreadRecord | undefined {
    return this.byOsId().get(osId);
  }

  stackOf(thread: Address): Extent {
    const { structs } = this.program;
    return {
      start: structs.pointer(thread, 'RuntimeThreadLocals.m_pStackLow'),
      end: structs.pointer(thread, 'RuntimeThreadLocals.m_pStackHigh'),
    };
  }
}
