import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { findExport } from '../../images/module-image.js';
import type { Target } from '../target/target.js';

/** Fewer than any version has, and more than a method table of C++. */
const SLOTS_CHECKED = 80;

/** Where g_dacTable may be. The proof of a layout shows whether it is. */
export function findDacTable(target: Target): Address | undefined {
  const { memory, runtimeModule } = target;
  return ifReadable(() => findExport(memory, runtimeModule, 'g_dacTable')) ?? unnamedTable(target);
}

/** A Windows heap dump holds the table as a range of its own, but not the exports that name it. */
function unnamedTable({ dump, memory, runtimeModule: { base, size } }: Target): Address | undefined {
  const isInRuntime = (address: Address): boolean => address >= base && address < base + size;
  const slotsOf = (start: Address): Address[] =>
    Array.from({ length: SLOTS_CHECKED }, (_, slot) => memory.pointer(start + slot * memory.pointerSize));
  return dump.ranges.find(
    ({ start, end }) =>
      isInRuntime(start) &&
      end - start >= SLOTS_CHECKED * memory.pointerSize &&
      ifReadable(() => slotsOf(start).every(isInRuntime)),
  )?.start;
}
