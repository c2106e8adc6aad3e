import { DataError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import { emptySyncBlock, type SyncBlockAccess, type SyncBlockRecord } from '../access/sync-blocks.js';
import type { ThreadAccess } from '../access/threads.js';
import type { Structs } from '../layout/structs.js';

/** An object's header has 26 bits for the index. */
const MOST_ENTRIES = 2 ** 26;
const FREE_ENTRY_TAG = 1;
const IS_LOCKED = 1;
const WAITER_COUNT_SHIFT = 6;
const FIRST_TABLE_SIZE = 250;
/** The first patches of .NET 8 have the variables of the sync blocks one slot earlier in g_dacTable. */
const SLOT_SHIFTS = [0, -1];

function isTableSize(size: number): boolean {
  return (
    size === MOST_ENTRIES - 1 || (size >= FIRST_TABLE_SIZE && Number.isInteger(Math.log2(size / FIRST_TABLE_SIZE)))
  );
}

export class BuiltinSyncBlocks implements SyncBlockAccess {
  constructor(
    private readonly structs: Structs,
    private readonly threads: ThreadAccess,
  ) {}

  readonly list = lazy((): SyncBlockRecord[] => {
    const { structs } = this;
    const end = structs.u32(this.cache(), 'SyncBlockCache.FreeSyncTableIndex');
    if (end > MOST_ENTRIES) throw new DataError(`the table of sync blocks is damaged: it claims ${end} entries`);
    const table = structs.global('SyncTableEntries', this.slotShift());
    const entrySize = structs.size('SyncTableEntry');
    const records: SyncBlockRecord[] = [];
    for (let index = 1; index < end; index++) records.push(this.read(index, table + index * entrySize));
    return records;
  });

  /** The runtime's SyncBlockCache. */
  cache(): Address {
    return this.structs.global('SyncBlockCache', this.slotShift());
  }

  /** The cache is known by the size of its table, which starts at a fixed number and only doubles. */
  private readonly slotShift = lazy((): number => {
    const { structs } = this;
    // Without this field, the runtime's descriptor itself says where the cache is.
    if (!structs.has('SyncBlockCache.SyncTableSize')) return 0;
    const sizeAt = (shift: number): number =>
      structs.u32(structs.global('SyncBlockCache', shift), 'SyncBlockCache.SyncTableSize');
    const shift = SLOT_SHIFTS.find((candidate) => isTableSize(ifReadable(() => sizeAt(candidate)) ?? 0));
    if (shift === undefined) throw new DataError('the table of sync blocks is missing from the dump or damaged');
    return shift;
  });

  private readonly threadsById = lazy(
    () => new Map(this.threads.list().map(({ managedId, address }) => [managedId, address])),
  );

  private readonly threadAddresses = lazy(() => new Set(this.threadsById().values()));

  private read(index: number, entry: Address): SyncBlockRecord {
    const { structs } = this;
    const object = structs.pointer(entry, 'SyncTableEntry.Object');
    if (object & FREE_ENTRY_TAG) return emptySyncBlock(index);
    const address = structs.pointer(entry, 'SyncTableEntry.SyncBlock');
    const unlocked = { ...emptySyncBlock(index), isFree: false, address, object };
    if (address === 0) return unlocked;
    return {
      ...unlocked,
      ...(structs.has('SyncBlock.Lock') ? this.managedMonitor(address) : this.nativeMonitor(address)),
    };
  }

  private nativeMonitor(address: Address): Partial<SyncBlockRecord> {
    const { structs } = this;
    const state = structs.u32(address, 'SyncBlock.LockState');
    return {
      isHeld: (state & IS_LOCKED) !== 0,
      waiterCount: state >>> WAITER_COUNT_SHIFT,
      recursion: structs.u32(address, 'SyncBlock.Recursion'),
      owner: structs.has('SyncBlock.HoldingThreadId')
        ? this.threadWithId(structs.u32(address, 'SyncBlock.HoldingThreadId'))
        : this.knownThread(structs.pointer(address, 'SyncBlock.HoldingThread')),
    };
  }

  /** Until its Lock is made, a sync block keeps the thin lock that the object's header had. */
  private managedMonitor(address: Address): Partial<SyncBlockRecord> {
    const { structs } = this;
    const handle = structs.pointer(address, 'SyncBlock.Lock');
    if (handle !== 0) return { lock: structs.memory.pointer(handle) };
    const thinLock = structs.u32(address, 'SyncBlock.ThinLock');
    const ownerId = thinLock & structs.constant('SyncBlockMaskLockThreadId');
    if (ownerId === 0) return {};
    const level = thinLock & structs.constant('SyncBlockMaskLockRecursionLevel');
    const recursion = (level >>> structs.constant('SyncBlockRecursionLevelShift')) + 1;
    return { isHeld: true, recursion, owner: this.threadWithId(ownerId) };
  }

  private threadWithId(managedId: number): Address {
    return this.threadsById().get(managedId) ?? 0;
  }

  private knownThread(address: Address): Address {
    return this.threadAddresses().has(address) ? address : 0;
  }
}
