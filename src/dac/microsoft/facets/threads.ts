import { perOwner } from '../../../common/memo.js';
import type { ThreadAccess, ThreadRecord } from '../../access/threads.js';
import { withDumpIds } from '../../target/thread-ids.js';
import type { Dac } from '../sos/load-dac.js';
import { readChain } from './chain.js';
import { managedThreadFinder } from './managed-threads.js';

const threadsOf = perOwner(({ sos, target, dumpThreadIds }: Dac): readonly ThreadRecord[] => {
  const threads = readChain('threads', sos.GetThreadStoreData().firstThread, sos.GetThreadData);
  const recorded = Array.from(threads, ([address, thread]) => ({
    address,
    managedId: thread.managedId,
    osId: thread.osId,
    state: thread.state,
    isCooperative: thread.isCooperative,
    allocationPointer: thread.allocationPointer,
    allocationLimit: thread.allocationLimit,
  }));
  const records = withDumpIds(target.dump, recorded, (thread) => {
    const [end, start] = sos.GetStackLimits(thread);
    return { start, end };
  });
  for (const { osId, innerOsId } of records) if (innerOsId) dumpThreadIds.set(innerOsId, osId);
  return records;
});

/** The DAC knows a thread by the id that the runtime recorded, which may not be the dump's. */
export function dacThreadId(dac: Dac, osId: number): number {
  return threadsOf(dac).find((thread) => thread.osId === osId)?.innerOsId ?? osId;
}

export function threadFacet(dac: Dac): ThreadAccess {
  const { sos, target } = dac;
  const list = (): readonly ThreadRecord[] => threadsOf(dac);

  return {
    list,
    store() {
      const { threadCount, unstartedCount, backgroundCount, pendingCount, deadCount, finalizerThread, gcThread } =
        sos.GetThreadStoreData();
      const domain = sos.GetAppDomainList();
      return {
        threadCount,
        unstartedCount,
        backgroundCount,
        pendingCount,
        deadCount,
        finalizerThread,
        gcThread,
        domain,
      };
    },
    managedThread: managedThreadFinder(dac, list),
    exceptions(thread) {
      const { lastThrownObjectHandle: handle, firstNestedException } = sos.GetThreadData(thread);
      const nested = readChain('nested exceptions', firstNestedException, (info) => {
        const [object, next] = sos.GetNestedExceptionData(info);
        return { object, next };
      });
      return {
        lastThrown: handle && target.memory.pointer(handle),
        nested: Array.from(nested.values(), ({ object }) => object),
      };
    },
  };
}
