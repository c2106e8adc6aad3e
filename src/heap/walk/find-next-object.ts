// How the heap walk goes on where it finds no object. A `limit` is known to be where an object ends.
import { ifReadable } from '../../common/errors.js';
import { extentAt, indexAtOrAfter } from '../../common/extents.js';
import { type Address, alignUp } from '../../common/hex.js';
import { objectAt } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';

/** This exceeds the size from which an object counts as large. A free block follows each large object. */
const FARTHEST_COVERED = 128 * 1024;

/** The first object after the unreadable one at `lost`, or `limit`. */
export function findNextObject(clr: ManagedProcess, lost: Address, limit: Address): Address {
  return search(clr, lost, limit, limit) ?? limit;
}

/**
 * The first of the objects that `suspect` covers, if its size is wrong: objects follow one another from there, and
 * pass over the place where it claims to end.
 */
export function findCoveredObject(
  clr: ManagedProcess,
  suspect: Address,
  claimedEnd: Address,
  limit: Address,
): Address | undefined {
  // Its last field is a method table pointer, which passes for an object too easily.
  if (objectAt(clr, suspect)?.type === ifReadable(() => clr.types.coreType('System.RuntimeType'))) return undefined;
  const until = Math.min(claimedEnd, limit, suspect + FARTHEST_COVERED);
  for (let from = suspect, first; (first = search(clr, from, until, limit)) !== undefined;) {
    if (endsDeadRun(clr, first, suspect)) return first;
    let next: Address | undefined = first;
    while (next !== undefined && next < Math.min(claimedEnd, limit)) next = endOfObject(clr, (from = next));
    if (next === limit && limit < claimedEnd) return first;
    if (next !== undefined && next > claimedEnd && isBoundary(clr, next, limit)) return first;
  }
  return undefined;
}

function search(clr: ManagedProcess, lost: Address, until: Address, limit: Address): Address | undefined {
  const { ranges } = clr.dump;
  const alignment = alignmentAt(clr, lost);
  for (let index = indexAtOrAfter(ranges, lost); ranges.at(index); index++) {
    const { start, end } = ranges[index];
    if (start >= until) break;
    const first = Math.max(lost + alignment, alignUp(start, alignment));
    for (let address = first; address < until && address + alignment <= end; address += alignment) {
      const next = endOfObject(clr, address);
      // A field may hold a method table pointer too, so the object must also end where another begins.
      if (next !== undefined && next <= limit && (isBoundary(clr, next, limit) || endsDeadRun(clr, address, lost)))
        return address;
    }
  }
  return undefined;
}

function endOfObject(clr: ManagedProcess, address: Address): Address | undefined {
  return ifReadable(() => {
    const word = clr.memory.pointer(address);
    // Checked first to spare the engine a question, and the catalog an entry, for every word of data.
    if (word === 0 || !extentAt(clr.dump.ranges, word) || clr.heap.spanAt(word)) return undefined;
    const object = objectAt(clr, address);
    return object && address + alignUp(object.size, alignmentAt(clr, address));
  });
}

function alignmentAt({ heap }: ManagedProcess, address: Address): number {
  return heap.alignmentIn(heap.spanAt(address)?.generation ?? 'gen2');
}

function isBoundary(clr: ManagedProcess, address: Address, limit: Address): boolean {
  return address === limit || (address < limit && (!clr.memory.has(address) || objectAt(clr, address) !== undefined));
}

/** Whether a collection has recorded that all is dead from `dead`, or from before it, up to `address`. */
function endsDeadRun(clr: ManagedProcess, address: Address, dead: Address): boolean {
  if (clr.heap.layout().structuresValid) return false;
  const length = ifReadable(() => clr.memory.pointer(address - clr.objectLayout.deadLengthBefore)) ?? 0;
  return (
    length % clr.objectLayout.alignment === 0 &&
    address - length <= dead &&
    address - length >= (clr.heap.spanAt(dead)?.start ?? 0)
  );
}
