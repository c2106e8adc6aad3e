import { ifReadable } from '../../common/errors.js';
import { indexAtOrAfter } from '../../common/extents.js';
import { type Address, alignUp } from '../../common/hex.js';
import { objectAt } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import { OBJECT_ALIGNMENT } from '../object-layout.js';

/** The first object after the unreadable one at `lost`, or `limit`, which is known to be where an object ends. */
export function findNextObject(clr: ManagedProcess, lost: Address, limit: Address): Address {
  const { ranges } = clr.dump;
  for (let index = indexAtOrAfter(ranges, lost); ranges.at(index); index++) {
    const { start, end } = ranges[index];
    if (start >= limit) break;
    const first = Math.max(lost + OBJECT_ALIGNMENT, alignUp(start, OBJECT_ALIGNMENT));
    for (let address = first; address < Math.min(end, limit); address += OBJECT_ALIGNMENT) {
      if (ifReadable(() => startsObject(clr, address, limit))) return address;
    }
  }
  return limit;
}

/** A field may hold a method table pointer too, so the object must also end where another begins. */
function startsObject(clr: ManagedProcess, address: Address, limit: Address): boolean {
  const { memory } = clr;
  // Checked first to spare the engine a question, and the catalog an entry, for every word of data.
  if (!memory.has(memory.pointer(address)) || clr.heap.spanAt(memory.pointer(address))) return false;
  const object = objectAt(clr, address);
  if (!object) return false;
  const next = address + alignUp(object.size, OBJECT_ALIGNMENT);
  return next === limit || (next < limit && (!memory.has(next) || objectAt(clr, next) !== undefined));
}
