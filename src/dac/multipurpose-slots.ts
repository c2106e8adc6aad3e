// Before .NET 9 a method table has a word for each optional part that it needs, in the order of their flags.
import type { Address } from '../common/hex.js';
import type { Memory } from '../minidump/memory.js';

const WORD = 8;
const MethodTable = { flags2: 8, virtualCount: 12, fixedSlots: 48, size: 64 };
const FIXED_SLOT_COUNT = 2;
const SLOTS_PER_VTABLE_CHUNK = 8;
const Has = { interfaceMap: 2, dispatchMap: 4, nonVirtualSlots: 8, singleNonVirtualSlot: 0x4000 };

/** Where the first of the type's non-virtual slots lies. */
export function nonVirtualSlots(memory: Memory, methodTable: Address): Address {
  const slot = slotFor(memory, methodTable, Has.nonVirtualSlots);
  return memory.u16(methodTable + MethodTable.flags2) & Has.singleNonVirtualSlot ? slot : memory.pointer(slot);
}

function slotFor(memory: Memory, methodTable: Address, part: number): Address {
  const earlier = memory.u16(methodTable + MethodTable.flags2) & (part - 1);
  const count = earlier.toString(2).replaceAll('0', '').length;
  // The interface map always takes the second word, and so may leave the first free.
  const index = earlier === Has.interfaceMap ? 0 : count;
  if (index < FIXED_SLOT_COUNT) return methodTable + MethodTable.fixedSlots + index * WORD;
  const chunks = Math.ceil(memory.u16(methodTable + MethodTable.virtualCount) / SLOTS_PER_VTABLE_CHUNK);
  return methodTable + MethodTable.size + (chunks + index - FIXED_SLOT_COUNT) * WORD;
}
