// Before .NET 9, what a method table does not always need lies in slots that its flags hand out.
import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';

const MethodTable = { flags2: 8, virtualCount: 12, firstSlot: 48, size: 64 };
/** These lie in the fixed part. The others follow the pointers to the vtable's chunks. */
const FIXED_SLOTS = 2;
const VIRTUALS_PER_CHUNK = 8;

/** The flags that claim a slot, in the order of the slots. */
const SLOT_FLAGS = { perInstInfo: 0x1, interfaceMap: 0x2, dispatchMap: 0x4, nonVirtualSlots: 0x8, module: 0x10 };

const HAS_SINGLE_NON_VIRTUAL_SLOT = 0x4000;

/** Where the first of the type's non-virtual slots lies. */
export function nonVirtualSlots(memory: Memory, methodTable: Address): Address {
  const slot = multipurposeSlot(memory, methodTable, 'nonVirtualSlots');
  if (slot === undefined) throw new DataError('a type without non-virtual slots has a method in one');
  return memory.u16(methodTable + MethodTable.flags2) & HAS_SINGLE_NON_VIRTUAL_SLOT ? slot : memory.pointer(slot);
}

/** Where the slot lies; undefined if the type has none. */
export function multipurposeSlot(
  memory: Memory,
  methodTable: Address,
  slot: 'dispatchMap' | 'nonVirtualSlots' | 'module',
): Address | undefined {
  const flags = memory.u16(methodTable + MethodTable.flags2);
  if (!(flags & SLOT_FLAGS[slot])) return undefined;
  const earlier = flags & (SLOT_FLAGS[slot] - 1);
  // The interface map always has the second slot, even when the first is free.
  const index = earlier === SLOT_FLAGS.interfaceMap ? 0 : slotCount(earlier);
  return index < FIXED_SLOTS
    ? methodTable + MethodTable.firstSlot + index * memory.pointerSize
    : overflowSlot(memory, methodTable, index);
}

/** Where the members that follow the last slot begin. */
export function optionalMembers(memory: Memory, methodTable: Address): Address {
  const count = slotCount(memory.u16(methodTable + MethodTable.flags2));
  return overflowSlot(memory, methodTable, Math.max(count, FIXED_SLOTS));
}

function slotCount(flags: number): number {
  return Object.values(SLOT_FLAGS).filter((flag) => flags & flag).length;
}

function overflowSlot(memory: Memory, methodTable: Address, index: number): Address {
  const chunks = Math.ceil(memory.u16(methodTable + MethodTable.virtualCount) / VIRTUALS_PER_CHUNK);
  return methodTable + MethodTable.size + (chunks + index - FIXED_SLOTS) * memory.pointerSize;
}
