import { lazy } from '../../../common/memo.js';
import type { ThreadAccess } from '../../access/threads.js';
import type { Dac } from '../sos/load-dac.js';
import { readChain } from './chain.js';

export function threadFacet({ sos }: Dac): ThreadAccess {
  return {
    list: lazy(() => {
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
    }),
  };
}
