import type { Address } from '../../../common/hex.js';
import { lazy } from '../../../common/memo.js';
import { emptySyncBlock, type SyncBlockAccess, type SyncBlockRecord } from '../../access/sync-blocks.js';
import { descriptorInDump } from '../../target/find-descriptor.js';
import type { Dac } from '../sos/load-dac.js';

export function syncBlockFacet({ sos, target }: Dac): SyncBlockAccess {
  const { memory } = target;
  /** The DAC neither names the Lock that serves as a monitor nor counts its waiters. */
  const lockOffset = lazy((): number | undefined => descriptorInDump(target)?.structs.SyncBlock?.Lock);

  function lockOf(syncBlock: Address): Address {
    const offset = lockOffset();
    const handle = syncBlock && offset !== undefined ? memory.pointer(syncBlock + offset) : 0;
    return handle && memory.pointer(handle);
  }

  function read(index: number): SyncBlockRecord {
    const data = sos.GetSyncBlockData(index);
    if (data.isFree) return emptySyncBlock(index);
    const unlocked = { ...emptySyncBlock(index), isFree: false, address: data.address, object: data.object };
    const lock = lockOf(data.address);
    if (lock !== 0) return { ...unlocked, lock };
    return {
      ...unlocked,
      // The DAC counts one for the owner, and two for each waiter.
      isHeld: (data.monitorHeld & 1) !== 0,
      waiterCount: data.monitorHeld >>> 1,
      // The DAC of .NET 11 gives 1 for a monitor that nobody holds.
      recursion: data.monitorHeld & 1 ? data.recursion : 0,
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
