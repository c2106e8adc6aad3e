import { lazy } from '../../../common/memo.js';
import { emptySyncBlock, type SyncBlockAccess, type SyncBlockRecord } from '../../access/sync-blocks.js';
import type { Dac } from '../sos/load-dac.js';

export function syncBlockFacet({ sos }: Dac): SyncBlockAccess {
  function read(index: number): SyncBlockRecord {
    const data = sos.GetSyncBlockData(index);
    if (data.isFree) return emptySyncBlock(index);
    return {
      index,
      isFree: false,
      address: data.address,
      object: data.object,
      // One for the owner, and two for each waiter.
      isHeld: (data.monitorHeld & 1) !== 0,
      waiterCount: data.monitorHeld >>> 1,
      recursion: data.recursion,
      // All bits are set for an owner that has ended.
      owner: Number.isSafeInteger(data.holdingThread) ? data.holdingThread : 0,
    };
  }

  return {
    list: lazy(() => {
      const { count } = sos.GetSyncBlockData(1);
      const records: SyncBlockRecord[] = [];
      for (let index = 1; index <= count; index++) records.push(read(index));
      return records;
    }),
  };
}
