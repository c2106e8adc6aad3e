import type { Address } from '../../common/hex.js';
import { followList } from '../../common/linked-list.js';
import { lazy } from '../../common/memo.js';
import type { Dump } from '../../minidump/dump.js';
import type { AllocationContext } from '../access/gc.js';
import type { ThreadAccess, ThreadExceptions, ThreadRecord, ThreadStoreRecord } from '../access/threads.js';
import { withDumpIds } from '../target/thread-ids.js';
import type { FieldName, Structs } from '../layout/structs.js';
import { exceptionsOf } from './exception-records.js';

export class BuiltinThreads implements ThreadAccess {
  constructor(
    private readonly structs: Structs,
    private readonly dump: Dump,
  ) {}

  readonly list = lazy((): readonly ThreadRecord[] => {
    const { structs } = this;
    const firstLink = structs.pointer(structs.global('ThreadStore'), 'ThreadStore.FirstThreadLink');
    const bias = structs.hasConstant('ThreadLinksPointAtThreads') ? 0 : structs.offset('Thread.LinkNext');
    const links = followList('threads', firstLink, (link) => structs.pointer(link - bias, 'Thread.LinkNext'));
    const records = Array.from(links, (link) => this.read(link - bias));
    return withDumpIds(this.dump, records, (thread) => ({
      start: structs.pointer(thread, 'Thread.CachedStackLimit'),
      end: structs.pointer(thread, 'Thread.CachedStackBase'),
    }));
  });

  store(): ThreadStoreRecord {
    const { structs } = this;
    const store = structs.global('ThreadStore');
    return {
      threadCount: structs.i32(store, 'ThreadStore.ThreadCount'),
      unstartedCount: structs.i32(store, 'ThreadStore.UnstartedCount'),
      backgroundCount: structs.i32(store, 'ThreadStore.BackgroundCount'),
      pendingCount: structs.i32(store, 'ThreadStore.PendingCount'),
      deadCount: structs.i32(store, 'ThreadStore.DeadCount'),
      finalizerThread: structs.global('FinalizerThread'),
      gcThread: structs.global('GCThread'),
      domain: structs.global('AppDomain'),
    };
  }

  managedThread(thread: Address): Address {
    return this.handleTarget(thread, 'Thread.GCHandle');
  }

  exceptions(thread: Address): ThreadExceptions {
    const [, ...infos] = exceptionsOf(this.structs, thread);
    return {
      lastThrown: this.handleTarget(thread, 'Thread.LastThrownObject'),
      nested: infos.map((info) => this.thrownObject(info)),
    };
  }

  private thrownObject(info: Address): Address {
    const field = 'ExceptionInfo.ThrownObject';
    const isReference = this.structs.hasConstant('ThrownObjectIsReference');
    return isReference ? this.structs.pointer(info, field) : this.handleTarget(info, field);
  }

  private handleTarget(owner: Address, field: FieldName): Address {
    const handle = this.structs.pointer(owner, field);
    return handle && this.structs.memory.pointer(handle);
  }

  private allocationContext(thread: Address): Address {
    const { structs } = this;
    if (structs.has('Thread.AllocContext')) return thread + structs.offset('Thread.AllocContext');
    const locals = structs.pointer(thread, 'Thread.RuntimeThreadLocals');
    const context = locals && locals + structs.offset('RuntimeThreadLocals.AllocContext');
    return context && context + structs.offset('EEAllocContext.GCAllocationContext');
  }

  private read(address: Address): ThreadRecord {
    const { structs } = this;
    const { pointer, limit } = readAllocationContext(structs, this.allocationContext(address));
    return {
      address,
      managedId: structs.u32(address, 'Thread.Id'),
      osId: structs.u32(address, 'Thread.OSId'),
      state: structs.u32(address, 'Thread.State'),
      isCooperative: (structs.u32(address, 'Thread.PreemptiveGCDisabled') & 1) !== 0,
      allocationPointer: pointer,
      allocationLimit: limit,
    };
  }
}

export function readAllocationContext(structs: Structs, context: Address): AllocationContext {
  return {
    pointer: structs.follow(context, 'GCAllocContext.Pointer'),
    limit: structs.follow(context, 'GCAllocContext.Limit'),
  };
}
