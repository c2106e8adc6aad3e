import type { ManagedObject } from '../../heap/managed-object.js';
import { ManagedException } from './exceptions.js';

export interface ExceptionGroup {
  readonly example: ManagedException;
  count: number;
}

/**
 * Groups exceptions by their type and by the place that `placeOf` names, the largest group first. `placeOf` is called
 * once for each distinct trace, and can join the traces of a line that the JIT has compiled twice.
 */
export function groupExceptions(
  objects: Iterable<ManagedObject>,
  placeOf: (exception: ManagedException) => string,
): ExceptionGroup[] {
  const byTrace = new Map<string, ExceptionGroup>();
  const byPlace = new Map<string, ExceptionGroup>();
  for (const object of objects) {
    const exception = new ManagedException(object);
    const trace = `${object.type.index} ${exception.frames.map(({ ip }) => ip).join()}`;
    let group = byTrace.get(trace);
    if (!group) {
      const place = `${object.type.index} ${placeOf(exception)}`;
      group = byPlace.get(place) ?? { example: exception, count: 0 };
      byPlace.set(place, group);
      byTrace.set(trace, group);
    }
    group.count++;
  }
  return [...byPlace.values()].sort((a, b) => b.count - a.count);
}
