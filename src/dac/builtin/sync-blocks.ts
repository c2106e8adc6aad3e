import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import { emptySyncBlock, type SyncBlockAccess, type SyncBlockRecord } from '../access/sync-blocks.js';
import type { ThreadAccess } from '../access/threads.js';
import type { Structs } from './structs.js';

/** An object's header has 26 bits for the index. */
const MOST_ENTRIES = 2 ** 26;
const FREE_ENTRY_TAG = 1;
const IS_LOCKED = 1;
const WAITER_COUNT_SHIFT = 6;

export class BuiltinSyncBlocks implements SyncBlockAccess {
  constructor(
    private readonly structs: Structs,
    private readonly threads: ThreadAccess,
  ) {}

  readonly list = lazy((): SyncBlockRecord[] => {
    const { structs } = this;
    const end = structs.u32(structs.global('SyncBlockCache'), 'SyncBlockCache.FreeSyncTableIndex');
    if (end > MOST_ENTRIES) throw new DataError(`the table of sync blocks is damaged: it claims ${end} entries`);
    const table = structs.global('SyncTableEntries');
    const entrySize = structs.size('SyncTableEntry');
    const records: SyncBlockRecord[] = [];
    for (let index = 1; index < end; index++) records.push(this.read(index, table + index * entrySize));
    return records;
  });

  private readonly threadsById = lazy(
    () => new Map(this.threads.list().map(({ managedId, address }) => [managedId, address])),
  );

  private read(index: number, entry: Address): SyncBlockRecord {
    const { structs } = this;
    const object = structs.pointer(entry, 'SyncTableEntry.Object');
    if (object & FREE_ENTRY_TAG) return emptySyncBlock(index);
    const address = structs.pointer(entry, 'SyncTableEntry.SyncBlock');
    if (address === 0) return { ...emptySyncBlock(index), isFree: false, object };
    const state = structs.u32(address, 'SyncBlock.LockState');
    return {
      index,
      isFree: false,
      address,
      object,
      isHeld: (state & IS_LOCKED) !== 0,
      waiterCount: state >>> WAITER_COUNT_SHIFT,
      recursion: structs.u32(address, 'SyncBlock.Recursion'),
      owner: this.threadsById().get(structs.u32(address, 'SyncBlock.HoldingThreadId')) ?? 0,
    };
  }
}
