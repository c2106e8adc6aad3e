import { DataError, ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { lazy, memoize } from '../../../common/memo.js';
import type { ThreadRecord } from '../../access/threads.js';
import type { Dac } from '../sos/load-dac.js';

/** No runtime keeps the handle further into its Thread. */
const SEARCHED_BYTES = 1024;

/**
 * Finds the System.Threading.Thread of a runtime's Thread, for which the DAC has no call. The Thread holds a handle to
 * it, known by leading to an object of that type which points back to the Thread.
 */
export function managedThreadFinder(
  { sos, target: { memory } }: Dac,
  threads: () => readonly ThreadRecord[],
): (thread: Address) => Address {
  /** 0 for any other type. */
  const sizeOfThreadType = memoize((methodTable: Address): number => {
    const { isFree, baseSize } = sos.GetMethodTableData(methodTable);
    return !isFree && sos.GetMethodTableName(methodTable) === 'System.Threading.Thread' ? baseSize : 0;
  });

  const objectVia = (slot: Address): Address => memory.pointer(memory.pointer(slot));

  function pointsBack(object: Address, thread: Address): boolean {
    // The pointer is looked for first, so that the DAC is not asked about stray words.
    for (let offset = memory.pointerSize; offset < SEARCHED_BYTES; offset += memory.pointerSize) {
      if (memory.pointer(object + offset) === thread) return offset < sizeOfThreadType(memory.pointer(object));
    }
    return false;
  }

  const handleOffset = lazy((): number | undefined => {
    for (const { address } of threads()) {
      for (let offset = 0; offset < SEARCHED_BYTES; offset += memory.pointerSize) {
        if (ifReadable(() => pointsBack(objectVia(address + offset), address))) return offset;
      }
    }
    return undefined;
  });

  return (thread) => {
    const offset = handleOffset();
    if (offset === undefined) throw new DataError('the dump holds the managed object of no thread');
    return memory.pointer(thread + offset) && objectVia(thread + offset);
  };
}
