import { type Address, alignUp } from '../../common/hex.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { objectsContaining } from '../../heap/walk/containing.js';
import type { Registers } from '../../minidump/dump.js';

export interface StackObject {
  /** A register's name, or the address of a stack slot. */
  readonly place: string | Address;
  readonly object: ManagedObject;
}

/** The objects that the registers and the words of a range point to. They may be dead, but each really starts there. */
export function stackObjects(clr: ManagedProcess, registers: Registers, start: Address, end: Address): StackObject[] {
  const words = [
    ...Object.entries(registers).map(([place, value]) => ({ place, value: Number(value) })),
    ...heapPointers(clr, start, end),
  ];
  const aligned = words.map(({ value }) => value).filter((value) => value % clr.objectLayout.alignment === 0);
  // Only a walk can tell an object from a field that holds a method table pointer, or from the remains of a moved one.
  const objects = objectsContaining(clr, aligned, { reportsGaps: true });
  return words.flatMap(({ place, value }) => {
    const object = objects.get(value);
    return object?.address === value && !object.type.isFree ? [{ place, object }] : [];
  });
}

function* heapPointers(
  { dump, memory, heap }: ManagedProcess,
  start: Address,
  end: Address,
): Generator<{ place: Address; value: Address }> {
  for (const range of dump.ranges) {
    const last = Math.min(end, range.end) - memory.pointerSize;
    for (
      let place = alignUp(Math.max(start, range.start), memory.pointerSize);
      place <= last;
      place += memory.pointerSize
    ) {
      const value = memory.pointer(place);
      if (heap.spanAt(value)) yield { place, value };
    }
  }
}
