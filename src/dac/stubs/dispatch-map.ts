import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';

/**
 * The number of bits that follow, indexed by the count of ones that a number starts with. Each length continues the
 * range of the one before.
 */
const BIT_COUNTS = [0, 1, 3, 7, 15, 31];
const MOST_ENTRIES = 1 << 20;

/**
 * The virtual slot with which a class implements a slot of an interface, given by its place in the class's list.
 * The map has a group for each interface, and every number in it is the distance from the last, less one.
 */
export function implementingSlot(memory: Memory, map: Address, place: number, wanted: number): number | undefined {
  const next = numbersAt(memory, map);
  const signed = (value: number): number => (value % 2 ? (value + 1) / 2 : -value / 2);
  let budget = MOST_ENTRIES;
  // Type 0 is the class itself.
  for (let groups = next(), type = -1; groups > 0 && type <= place; groups--) {
    type += next() + 1;
    const [count, isSigned] = [next(), next()];
    budget -= count + 1;
    if (budget < 0) throw new DataError('a dispatch map is damaged');
    for (let entry = 0, slot = -1, target = -1; entry < count; entry++) {
      slot += next() + 1;
      target += (isSigned ? signed(next()) : next()) + 1;
      if (type === place + 1 && slot === wanted) return target;
    }
  }
  return undefined;
}

function numbersAt(memory: Memory, address: Address): () => number {
  let position = 0;
  const bit = (): number => (memory.u8(address + (position >> 3)) >> (7 - (position++ & 7))) & 1;
  return () => {
    let base = 0;
    for (const count of BIT_COUNTS) {
      if (bit() === 0) {
        let value = 0;
        for (let read = 0; read < count; read++) value = value * 2 + bit();
        return base + value;
      }
      base += 2 ** count;
    }
    throw new DataError('a dispatch map is damaged');
  };
}
