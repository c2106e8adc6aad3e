import { DataError } from '../../common/errors.js';
import { ManagedArray } from '../../heap/managed-array.js';
import { HEAP_DUMP_ADVICE, NO_WHOLE_HEAP } from '../../heap/managed-heap.js';
import { type ManagedObject, referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { lacksHeap } from '../../minidump/dump-kind.js';

/** What a static of the core library refers to, by any of the names it has had. Undefined until it is set. */
export function coreStatic(clr: ManagedProcess, typeName: string, ...names: string[]): ManagedObject | undefined {
  // Such a dump lacks types and statics, and must not pass for a process that never used them.
  if (lacksHeap(clr.dump)) throw new DataError(`${NO_WHOLE_HEAP}. ${HEAP_DUMP_ADVICE}`);
  const type = clr.types.coreType(typeName);
  if (!type) return undefined;
  const field = names.map((name) => type.field(name)).find((each) => each !== undefined);
  if (!field) throw new DataError(`${typeName} has no field ${names[0]} in this runtime`);
  const slot = field.staticSlot();
  return slot === 0 ? undefined : referencedObject(clr, clr.memory.pointer(slot));
}

/** The elements of an array of references, without the nulls. */
export function* objectsInArray(array: ManagedObject | undefined, count = Infinity): Generator<ManagedObject> {
  if (!array) return;
  const elements = new ManagedArray(array);
  for (let index = 0, end = Math.min(count, array.length); index < end; index++) {
    const element = referencedObject(array.clr, array.clr.memory.pointer(elements.addressOf(index)));
    if (element) yield element;
  }
}
