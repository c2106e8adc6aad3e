import { emptySyncBlock, type SyncBlockRecord } from '../access/sync-blocks.js';
import type { CoreClasses } from './core-classes.js';
import { elementSlots } from './program/objects.js';

const TABLE = 'System.Threading.SyncTable';
const ENTRY = `${TABLE}+Entry`;

/** Native AOT keeps its sync blocks in a managed array. Each has a Lock, and a dependent handle to its object. */
export function syncBlocksOf(core: CoreClasses): SyncBlockRecord[] {
  const { memory } = core.sources.program;
  if (core.type(TABLE) === 0) return [];
  const used = memory.i32(core.staticSlot(TABLE, 's_unusedEntryIndex'));
  const entries = elementSlots(memory, memory.pointer(core.staticSlot(TABLE, 's_entries')), core.size(ENTRY));
  const [lockOffset, ownerOffset] = ['Lock', 'Owner'].map((name) => core.offset(ENTRY, name));
  return entries.slice(1, Math.max(1, used)).map((address, position) => {
    const handle = memory.pointer(address + ownerOffset);
    const object = handle && memory.pointer(handle);
    const empty = emptySyncBlock(position + 1);
    return object ? { ...empty, isFree: false, address, object, lock: memory.pointer(address + lockOffset) } : empty;
  });
}
