// The tables of a method's GC info on x86 that tell which of its locals and arguments hold references.
import { ByteReader, type GcInfoMemory } from './byte-reader.js';
import { X86_WORD, type X86Header } from './header.js';

const Flag = { interior: 1, pinned: 2 };

export interface FrameSlot {
  /** From ebp in a frame of that kind. In others, from where esp is when no argument has been pushed. */
  readonly offset: number;
  readonly isInterior: boolean;
  readonly isPinned: boolean;
}

export interface FrameSlots {
  /** Whether the code cannot be interrupted there, as while it copies a struct. */
  readonly isInNoGcRegion: boolean;
  /** These are live throughout the method. */
  readonly untracked: readonly FrameSlot[];
  readonly tracked: readonly FrameSlot[];
}

export function slotsAt(memory: GcInfoMemory, header: X86Header, offset: number): FrameSlots {
  const reader = new ByteReader(memory, header.slotTables);
  const { noGcRegions, untracked, lifetimes } = header.counts;
  const slots = { isInNoGcRegion: false, untracked: [] as FrameSlot[], tracked: [] as FrameSlot[] };
  for (let left = noGcRegions; left > 0; left--) {
    const [start, length] = [reader.unsigned(), reader.unsigned()];
    if (offset >= start && offset < start + length) slots.isInNoGcRegion = true;
  }
  for (let left = untracked, word = 0; left > 0; left--) slots.untracked.push(slotOf((word -= reader.signed())));
  for (let left = lifetimes, start = 0; left > 0; left--) {
    const slot = slotOf(reader.unsigned());
    start += reader.unsigned();
    const end = start + reader.unsigned();
    if (offset < start || offset >= end) continue;
    // Without funclets, the flag of a pinned slot marks `this`.
    const isPinned = slot.isPinned && header.hasFunclets;
    slots.tracked.push({ ...slot, offset: header.frame === 'ebp' ? -slot.offset : slot.offset, isPinned });
  }
  return slots;
}

function slotOf(word: number): FrameSlot {
  return { offset: word & -X86_WORD, isInterior: (word & Flag.interior) !== 0, isPinned: (word & Flag.pinned) !== 0 };
}
