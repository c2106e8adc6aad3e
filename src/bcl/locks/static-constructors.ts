import { ifReadable } from '../../common/errors.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { stackOf } from '../../threads/stacks/frames.js';
import { frameName } from '../../code/methods.js';
import { type ManagedThread, threadAt } from '../../threads/managed-thread.js';

export interface ConstructorWait {
  readonly type: ManagedType;
  /** The thread that is running the static constructor. */
  readonly runner: ManagedThread;
}

/**
 * A class's lock is recognised by its contents: it names the class, and another thread that is in a static constructor.
 */
export function awaitedConstructor({ clr, record }: ManagedThread): ConstructorWait | undefined {
  for (const { holder, methodTable } of clr.access.nativeRecords.constructorLocks(record.address)) {
    const wait = ifReadable(() => {
      const runner = threadAt(clr, holder);
      if (!runner || !isInStaticConstructor(runner)) return undefined;
      const type = clr.types.find(methodTable);
      return type && { type, runner };
    });
    if (wait) return wait;
  }
  return undefined;
}

function isInStaticConstructor({ clr, record, native }: ManagedThread): boolean {
  return !!native && stackOf(clr, record.osId).frames.some((frame) => frameName(clr, frame).endsWith('..cctor()'));
}
