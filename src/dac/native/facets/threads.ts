import { lazy } from '../../../common/memo.js';
import type { ThreadAccess } from '../../access/threads.js';
import type { Dac } from '../sos/load-dac.js';
import { readChain } from './chain.js';
import { managedThreadFinder } from './managed-threads.js';

export function threadFacet(dac: Dac): ThreadAccess {
  const { sos, target } = dac;
  const list = lazy(() => {
    const threads = readChain('threads', sos.GetThreadStoreData().firstThread, sos.GetThreadData);
    return Array.from(threads, ([address, thread]) => ({
      address,
      managedId: thread.managedId,
      osId: thread.osId,
      state: thread.state,
      isCooperative: thread.isCooperative,
      allocationPointer: thread.allocationPointer,
      allocationLimit: thread.allocationLimit,
    }));
  });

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
