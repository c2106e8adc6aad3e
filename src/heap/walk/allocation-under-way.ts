// An allocator takes an object's memory first, and writes its method table and length afterwards. A dump may fall between.
import { ifReadable } from '../../common/errors.js';
import { crashedThreadId } from '../../minidump/crashed-thread.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { HeapSpan } from '../managed-heap.js';
import { objectAt } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import { findNextObject } from './find-next-object.js';

/** The frames of the GC's allocator fit in this many words of stack. */
const ALLOCATOR_WORDS = 128;

/** Only a cooperative thread can be allocating. One that has crashed may have met real damage. */
const allocators = perOwner(({ access, dump }: ManagedProcess) =>
  access.threads.list().filter(({ isCooperative, osId }) => isCooperative && osId !== crashedThreadId(dump)),
);

/** For each allocator that is in native code, the values in its registers and then those in its innermost frames. */
const valuesOfAllocators = perOwner((clr: ManagedProcess): number[][] => {
  const osIds = new Set(allocators(clr).map(({ osId }) => osId));
  return clr.dump.threads
    .filter(
      ({ osId, instructionPointer }) =>
        osIds.has(osId) && !ifReadable(() => clr.access.code.codeAt(instructionPointer)),
    )
    .map(({ registers, stackPointer }) => [
      ...Object.values(registers).map(Number),
      ...Array.from(
        { length: ALLOCATOR_WORDS },
        (_, index) => ifReadable(() => clr.memory.pointer(stackPointer + index * clr.memory.pointerSize)) ?? 0,
      ),
    ]);
});

/**
 * Where objects go on, if the lack of one at `position` is an allocation under way and no damage. `limit` is the next
 * allocation context or the end of the span, and `previous` the object before, which may be an array without its length.
 */
export function endOfAllocation(
  clr: ManagedProcess,
  span: HeapSpan,
  position: Address,
  limit: Address,
  previous: Address | undefined,
): Address | undefined {
  if (allocators(clr).length === 0) return undefined;
  if (span.generation === 'loh' || span.generation === 'poh')
    return endByAllocatorValues(clr, position, limit, previous);
  const endsAtContext = allocators(clr).some(({ allocationPointer }) => allocationPointer === limit);
  if (endsAtContext && ifReadable(() => clr.memory.bytes(position, limit - position).every((byte) => byte === 0)))
    return limit;
  // The GC may have taken memory for a thread's next allocation context, and not yet have told the thread.
  return span.generation === 'gen0' && limit === span.end
    ? endByAllocatorValues(clr, position, limit, undefined)
    : undefined;
}

/** Where no allocation context covers the memory, as in the large and pinned heaps, only the allocator's values tell. */
function endByAllocatorValues(
  clr: ManagedProcess,
  position: Address,
  limit: Address,
  previous: Address | undefined,
): Address | undefined {
  const isEnd = (end: Address): boolean =>
    end === limit ||
    (end > position &&
      end < limit &&
      end % clr.memory.pointerSize === 0 &&
      ifReadable(() => objectAt(clr, end)) !== undefined);
  for (const start of previous === undefined ? [position] : [position, previous]) {
    // The allocator clears the memory from the object's header on.
    const values = valuesOfAllocators(clr).find(
      (held) => held.includes(start) || held.includes(start - clr.memory.pointerSize),
    );
    // Memory that is not cleared yet holds dead objects, so a search could stop too soon. One of the values is the size.
    if (values) return values.map((size) => start + size).find(isEnd) ?? findNextObject(clr, position, limit);
  }
  return undefined;
}
