// From .NET 11, a suspended async method keeps its locals in an object whose type the runtime makes with no metadata.
import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { objectLayoutOf } from '../../layout/object-layout.js';
import type { Structs } from '../../layout/structs.js';

const MOST_SERIES = 1 << 16;

/** All such types share one class. */
export function isContinuationClass(structs: Structs, eeClass: Address): boolean {
  const name = 'ContinuationSingletonEEClass';
  return eeClass !== 0 && structs.hasGlobal(name) && eeClass === structs.global(name);
}

/** `Continuation_32_0_2_24_1`: the size of the locals, then the offset and count of each run of references. */
export function continuationName(structs: Structs, methodTable: Address): string {
  const { memory } = structs;
  const baseSize = structs.u32(methodTable, 'MethodTable.BaseSize');
  const localsOffset = structs.size('ContinuationObject');
  const count = memory.pointer(methodTable + objectLayoutOf(memory).gcDesc.seriesCount);
  if (count > MOST_SERIES) throw new DataError("a continuation's type is damaged");
  const runs = Array.from({ length: count }, (_, index) => {
    const series = methodTable - index * objectLayoutOf(memory).gcDesc.seriesSize;
    const length = memory.i32(series + objectLayoutOf(memory).gcDesc.firstSize) + baseSize;
    return [
      memory.u32(series + objectLayoutOf(memory).gcDesc.firstOffset) - localsOffset,
      length / structs.pointerSize,
    ];
  });
  const localsSize = baseSize - structs.size('ObjectHeader') - localsOffset;
  return ['Continuation', localsSize, ...runs.filter(([offset]) => offset >= 0).flat()].join('_');
}
