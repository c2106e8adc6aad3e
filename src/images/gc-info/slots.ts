import { type BitReader, damagedGcInfo } from './bit-reader.js';
import type { Encoding } from './encoding.js';

const STACK_BASES = ['callerSp', 'sp', 'frame'] as const;
const Flags = { bits: 2, interior: 1, pinned: 2 };
const STACK_BASE_BITS = 2;
const MOST_SLOTS = 1 << 20;

export const STACK_UNIT = 8;

/** A place in which a method may keep a reference. */
export type Slot = { readonly isInterior: boolean; readonly isPinned: boolean } & (
  | { readonly base: 'register'; readonly register: number }
  | { readonly base: (typeof STACK_BASES)[number]; readonly offset: number }
);

export interface SlotTable {
  readonly tracked: readonly Slot[];
  /** Live in the whole method. */
  readonly untracked: readonly Slot[];
}

export function readSlotTable(reader: BitReader, { bases }: Encoding): SlotTable {
  const registerCount = reader.flag() ? reader.unsigned(bases.registerCount) : 0;
  const hasStackSlots = reader.flag();
  const stackCount = hasStackSlots ? reader.unsigned(bases.stackSlotCount) : 0;
  const untrackedCount = hasStackSlots ? reader.unsigned(bases.untrackedCount) : 0;
  if (registerCount + stackCount + untrackedCount > MOST_SLOTS) throw damagedGcInfo();

  // In each list, slots with flags come first and in full. Once one has none, the rest give only their distance.
  function registers(length: number): Slot[] {
    let [register, flags] = [0, -1];
    return Array.from({ length }, () => {
      if (flags === 0) register += reader.unsigned(bases.registerDelta) + 1;
      else [register, flags] = [reader.unsigned(bases.register), reader.bits(Flags.bits)];
      return { base: 'register', register, ...kindOf(flags) };
    });
  }

  function stackSlots(length: number): Slot[] {
    let [index, flags] = [0, -1];
    return Array.from({ length }, () => {
      const base = STACK_BASES.at(reader.bits(STACK_BASE_BITS));
      if (!base) throw damagedGcInfo();
      if (flags === 0) index += reader.unsigned(bases.stackSlotDelta);
      else [index, flags] = [reader.signed(bases.stackSlot), reader.bits(Flags.bits)];
      return { base, offset: index * STACK_UNIT, ...kindOf(flags) };
    });
  }

  return { tracked: [...registers(registerCount), ...stackSlots(stackCount)], untracked: stackSlots(untrackedCount) };
}

function kindOf(flags: number): Pick<Slot, 'isInterior' | 'isPinned'> {
  return { isInterior: (flags & Flags.interior) !== 0, isPinned: (flags & Flags.pinned) !== 0 };
}
