import { ifReadable } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import { lazy, perOwner } from '../common/memo.js';
import type { ThreadRecord } from '../dac/access/threads.js';
import { type ManagedObject, objectAt } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { DumpThread } from '../minidump/dump.js';
import { roleOfManagedThread, roleOfNativeThread, type ThreadRole } from './roles.js';
import { Thread } from './thread-shape.js';

const LONGEST_NAME = 1024;

/** A thread that the runtime knows. There is one of these per thread, so they can be compared and used as keys. */
export class ManagedThread {
  constructor(
    readonly clr: ManagedProcess,
    readonly record: ThreadRecord,
    /**
     * The thread's position in the dump's list, which `setthread` takes. Undefined before the thread starts and after
     * it ends.
     */
    readonly index: number | undefined,
  ) {}

  /** Its System.Threading.Thread. Undefined until managed code has needed one, or if the dump lacks it. */
  readonly object = lazy((): ManagedObject | undefined =>
    ifReadable(() => objectAt(this.clr, this.clr.access.threads.managedThread(this.record.address))),
  );

  readonly name = lazy(
    (): string | undefined =>
      ifReadable(() => Thread.tryView(this.object())?.name?.text(LONGEST_NAME)) ?? this.native?.name,
  );

  /** Undefined for a thread of the program's own. */
  readonly role = lazy((): ThreadRole | undefined => roleOfManagedThread(this));

  get native(): DumpThread | undefined {
    return this.index === undefined ? undefined : this.clr.dump.threads[this.index];
  }
}

/** All managed threads, in the order of the runtime's thread store. */
export const managedThreads = perOwner((clr: ManagedProcess): readonly ManagedThread[] => {
  const indexes = new Map(clr.dump.threads.map(({ osId }, index) => [osId, index]));
  return clr.access.threads.list().map((record) => new ManagedThread(clr, record, indexes.get(record.osId)));
});

const threadIndexes = perOwner((clr: ManagedProcess) => {
  const by = (key: (record: ThreadRecord) => number): Map<number, ManagedThread> =>
    new Map(managedThreads(clr).map((thread) => [key(thread.record), thread]));
  return {
    address: by(({ address }) => address),
    osId: by(({ osId }) => osId),
    innerOsId: by(({ osId, innerOsId = osId }) => innerOsId),
    id: by(({ managedId }) => managedId),
  };
});

/** Finds a thread by the address of the runtime's Thread. */
export function threadAt(clr: ManagedProcess, address: Address): ManagedThread | undefined {
  return threadIndexes(clr).address.get(address);
}

/**
 * Finds a thread by an OS id that the process itself has stored. In a container, that id differs from the id in the
 * host's dump.
 */
export function threadWithInnerOsId(clr: ManagedProcess, osId: number): ManagedThread | undefined {
  return osId === 0 ? undefined : threadIndexes(clr).innerOsId.get(osId);
}

export function threadWithOsId(clr: ManagedProcess, osId: number): ManagedThread | undefined {
  return osId === 0 ? undefined : threadIndexes(clr).osId.get(osId);
}

export function threadWithManagedId(clr: ManagedProcess, managedId: number): ManagedThread | undefined {
  return threadIndexes(clr).id.get(managedId);
}

export interface NativeThread {
  readonly index: number;
  readonly thread: DumpThread;
  /** Undefined where the dump does not tell. */
  readonly role?: ThreadRole;
}

/** The threads of the process that have no managed Thread. */
export function nativeThreads(clr: ManagedProcess): NativeThread[] {
  return clr.dump.threads.flatMap((thread, index) =>
    threadWithOsId(clr, thread.osId) ? [] : [{ index, thread, role: roleOfNativeThread(clr, thread) }],
  );
}
