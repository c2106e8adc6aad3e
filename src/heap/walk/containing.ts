import type { Address } from '../../common/hex.js';
import { partitionPoint } from '../../common/search.js';
import { ManagedObject } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import { walkHeap } from './heap-walk.js';

/** For each address, the object or free block whose bytes include it. Each span is walked at most once. */
export function objectsContaining(
  clr: ManagedProcess,
  wanted: readonly Address[],
  { reportsGaps = false } = {},
): Map<Address, ManagedObject> {
  const found = new Map<Address, ManagedObject>();
  const sorted = wanted.filter((address) => clr.heap.spanAt(address)).sort((a, b) => a - b);
  for (let next = 0; next < sorted.length;) {
    const span = clr.heap.spanAt(sorted[next]);
    if (!span) break;
    for (const { addresses, sizes, types, count } of walkHeap(clr, [span], reportsGaps ? undefined : () => {})) {
      for (; sorted[next] < addresses[count - 1] + sizes[count - 1]; next++) {
        const address = sorted[next];
        const index = partitionPoint(count, (candidate) => addresses[candidate] + sizes[candidate] > address);
        if (addresses[index] <= address)
          found.set(address, new ManagedObject(clr, clr.types.all[types[index]], addresses[index]));
      }
      if (!(sorted[next] < span.end)) break;
    }
    while (sorted[next] < span.end) next++;
  }
  return found;
}

export function objectContaining(clr: ManagedProcess, address: Address): ManagedObject | undefined {
  return objectsContaining(clr, [address]).get(address);
}
