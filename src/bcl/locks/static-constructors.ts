import { ifReadable } from '../../common/errors.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { stackOf } from '../../threads/stacks/frames.js';
import { frameName } from '../../code/methods.js';
import { type ManagedThread, threadAt } from '../../threads/managed-thread.js';

/** From vm/listlock.h. A ListLockEntry's DeadlockAwareLock is followed by the entry's list and by its subject. */
const DeadlockAwareLock = { holdingThread: 0, methodTable: 16 };
const SEARCHED_BYTES_OF_THREAD = 256;

export interface ConstructorWait {
  readonly type: ManagedType;
  /** The thread that is running the static constructor. */
  readonly runner: ManagedThread;
}

/**
 * The runtime's Thread points to the lock that it waits for, from a field that neither the DAC nor the descriptor
 * gives. The lock of a class is known by naming both the class and another thread, which is in a static constructor.
 */
export function awaitedConstructor(waiter: ManagedThread): ConstructorWait | undefined {
  const { clr, record } = waiter;
  const { memory } = clr;
  for (let offset = 0; offset < SEARCHED_BYTES_OF_THREAD; offset += memory.pointerSize) {
    const wait = ifReadable(() => {
      const lock = memory.pointer(record.address + offset);
      const runner = lock !== 0 && threadAt(clr, memory.pointer(lock + DeadlockAwareLock.holdingThread));
      if (!runner || runner === waiter || !isInStaticConstructor(runner)) return undefined;
      const type = clr.types.find(memory.pointer(lock + DeadlockAwareLock.methodTable));
      return type && { type, runner };
    });
    if (wait) return wait;
  }
  return undefined;
}

function isInStaticConstructor({ clr, record, native }: ManagedThread): boolean {
  return !!native && stackOf(clr, record.osId).frames.some((frame) => frameName(clr, frame).endsWith('..cctor()'));
}
