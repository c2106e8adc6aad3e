// Before .NET 9, what a method table does not always need lies in slots that its flags hand out.
import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { Structs } from '../layout/structs.js';

/** These slots lie in the fixed part, from PerInstInfo on. The others follow the pointers to the vtable's chunks. */
const FIXED_SLOTS = 2;
const VIRTUALS_PER_CHUNK = 8;

/** The flags that claim a slot, in the order of the slots. */
const SLOT_FLAGS = { perInstInfo: 0x1, interfaceMap: 0x2, dispatchMap: 0x4, nonVirtualSlots: 0x8, module: 0x10 };

const HAS_SINGLE_NON_VIRTUAL_SLOT = 0x4000;

/** Where the first of the type's non-virtual slots lies. */
export function nonVirtualSlots(structs: Structs, methodTable: Address): Address {
  const slot = multipurposeSlot(structs, methodTable, 'nonVirtualSlots');
  if (slot === undefined) throw new DataError('a type without non-virtual slots has a method in one');
  return structs.u16(methodTable, 'MethodTable.MTFlags2') & HAS_SINGLE_NON_VIRTUAL_SLOT
    ? slot
    : structs.memory.pointer(slot);
}

/** Where the slot lies; undefined if the type has none. */
export function multipurposeSlot(
  structs: Structs,
  methodTable: Address,
  slot: 'dispatchMap' | 'nonVirtualSlots' | 'module',
): Address | undefined {
  const flags = structs.u16(methodTable, 'MethodTable.MTFlags2');
  if (!(flags & SLOT_FLAGS[slot])) return undefined;
  const earlier = flags & (SLOT_FLAGS[slot] - 1);
  // The interface map always has the second slot, even when the first is free.
  const index = earlier === SLOT_FLAGS.interfaceMap ? 0 : slotCount(earlier);
  return index < FIXED_SLOTS
    ? methodTable + structs.offset('MethodTable.PerInstInfo') + index * structs.pointerSize
    : overflowSlot(structs, methodTable, index);
}

/** Where the members that follow the last slot begin. */
export function optionalMembers(structs: Structs, methodTable: Address): Address {
  const count = slotCount(structs.u16(methodTable, 'MethodTable.MTFlags2'));
  return overflowSlot(structs, methodTable, Math.max(count, FIXED_SLOTS));
}

function slotCount(flags: number): number {
  return Object.values(SLOT_FLAGS).filter((flag) => flags & flag).length;
}

function overflowSlot(structs: Structs, methodTable: Address, index: number): Address {
  const chunks = Math.ceil(structs.u16(methodTable, 'MethodTable.NumVirtuals') / VIRTUALS_PER_CHUNK);
  return methodTable + structs.size('MethodTable') + (chunks + index - FIXED_SLOTS) * structs.pointerSize;
}
