// What sos reads of the framework's locks.
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';

export const Lock = defineShape({
  type: 'System.Threading.Lock',
  since: 9,
  fields: {
    state: field.i32('_state'),
    ownerId: field.i32('_owningThreadId'),
    recursion: field.i32('_recursionCount'),
    /** Marks the older Lock that Native AOT has in .NET 8. */
    oldWatchdog: field.i16('_wakeWatchDog').inAotOnly(),
  },
});

export const Condition = defineShape({
  type: 'System.Threading.Condition',
  since: 11,
  fields: { lock: field.pointer('_lock') },
});

export const ThreadBlockingInfo = defineShape({
  type: 'System.Threading.ThreadBlockingInfo',
  since: 9,
  fields: {
    objectKind: field.i32('_objectKind'),
    objectSlot: field.pointer('_objectPtr'),
    timeoutMs: field.i32('_timeoutMs'),
  },
  statics: { newest: field.pointer('t_first') },
});

export const ReaderWriterLockSlim = defineShape({
  type: 'System.Threading.ReaderWriterLockSlim',
  assembly: 'System.Threading',
  fields: {
    id: field.i64('_lockID'),
    owners: field.i32('_owners'),
    writerId: field.i32('_writeLockOwnerId'),
    upgraderId: field.i32('_upgradeLockOwnerId'),
    readWaiters: field.i32('_numReadWaiters'),
    readEvent: field.pointer('_readEvent'),
    upgradeWaiters: field.i32('_numUpgradeWaiters'),
    upgradeEvent: field.pointer('_upgradeEvent'),
    writeWaiters: field.i32('_numWriteWaiters'),
    writeEvent: field.pointer('_writeEvent'),
    writeUpgradeWaiters: field.i32('_numWriteUpgradeWaiters'),
    writeUpgradeEvent: field.pointer('_waitUpgradeEvent'),
  },
  statics: { countsOfThread: field.pointer('t_rwc') },
});

export const ReaderWriterCount = defineShape({
  type: 'System.Threading.ReaderWriterCount',
  assembly: 'System.Threading',
  fields: { lockId: field.i64('lockID'), timesReading: field.i32('readercount'), next: field.pointer('next') },
});

export const WaitHandle = defineShape({
  type: 'System.Threading.WaitHandle',
  fields: { handle: field.pointer('_waitHandle') },
});

const Ownership = defineShape({
  type: 'System.Threading.WaitSubsystem+WaitableObject+OwnershipInfo',
  since: 11,
  fields: { thread: field.pointer('_thread') },
});

export const Waitable = defineShape({
  type: 'System.Threading.WaitSubsystem+WaitableObject',
  since: 11,
  fields: { ownership: field.object('_ownershipInfo').as(Ownership) },
});
