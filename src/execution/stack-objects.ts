import { type Address, alignUp } from '../common/hex.js';
import { partitionPoint } from '../common/search.js';
import type { HeapSpan } from '../heap/managed-heap.js';
import { ManagedObject } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { OBJECT_ALIGNMENT } from '../heap/object-layout.js';
import { walkHeap } from '../heap/walk/heap-walk.js';
import type { Registers } from '../minidump/dump.js';

export interface StackObject {
  /** A register's name, or the address of a stack slot. */
  readonly place: string | Address;
  readonly object: ManagedObject;
}

const WORD = 8;

/** The objects that the registers and the words of a range point to. They may be dead, but each really starts there. */
export function stackObjects(clr: ManagedProcess, registers: Registers, start: Address, end: Address): StackObject[] {
  const words = [
    ...Object.entries(registers).map(([place, value]) => ({ place, value: Number(value) })),
    ...heapPointers(clr, start, end),
  ];
  const bySpan = new Map<HeapSpan, Address[]>();
  for (const { value } of words) {
    const span = value % OBJECT_ALIGNMENT === 0 ? clr.heap.spanAt(value) : undefined;
    if (span && !bySpan.get(span)?.push(value)) bySpan.set(span, [value]);
  }
  const objects = new Map([...bySpan].flatMap(([span, addresses]) => [...objectsStartingAt(clr, span, addresses)]));
  return words.flatMap(({ place, value }) => {
    const object = objects.get(value);
    return object ? [{ place, object }] : [];
  });
}

function* heapPointers(
  { dump, memory, heap }: ManagedProcess,
  start: Address,
  end: Address,
): Generator<{ place: Address; value: Address }> {
  for (const range of dump.ranges) {
    const last = Math.min(end, range.end) - WORD;
    for (let place = alignUp(Math.max(start, range.start), WORD); place <= last; place += WORD) {
      const value = memory.pointer(place);
      if (heap.spanAt(value)) yield { place, value };
    }
  }
}

/** Only a walk can tell an object from a field that holds a method table pointer, or from the remains of a moved one. */
function* objectsStartingAt(
  clr: ManagedProcess,
  span: HeapSpan,
  candidates: Address[],
): Generator<[Address, ManagedObject]> {
  candidates.sort((a, b) => a - b);
  let next = 0;
  for (const { addresses, types, count } of walkHeap(clr, [span])) {
    for (; next < candidates.length && candidates[next] <= addresses[count - 1]; next++) {
      const address = candidates[next];
      const index = partitionPoint(count, (at) => addresses[at] >= address);
      const type = clr.types.all[types[index]];
      if (addresses[index] === address && !type.isFree) yield [address, new ManagedObject(clr, type, address)];
    }
    if (next === candidates.length) return;
  }
}
