import type { ManagedProcess } from '../heap/managed-process.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import { type ManagedThread, threadWithOsId } from '../threads/managed-thread.js';
import type { ThreadInfo } from './api/threads.js';
import type { Type } from './api/values.js';
import { check, dumpThreadOf, THREAD } from './arguments.js';
import type { Gate } from './gate.js';

/** What everything that is read from one runtime shares. */
export interface Context {
  readonly clr: ManagedProcess;
  readonly gate: Gate;
  /** The thread that crashed, else the first. */
  readonly defaultThread: ThreadInfo | undefined;
  readonly typeOf: (type: ManagedType) => Type;
}

/** Undefined for a thread that runs no managed code or is not alive. Throws for one that the process does not have. */
export function managedThreadOf({ clr, defaultThread }: Context, thread = defaultThread): ManagedThread | undefined {
  if (thread === undefined) return undefined;
  check('thread', thread, THREAD);
  const managed = threadWithOsId(clr, thread.osId);
  if (!managed && thread.osId !== 0) dumpThreadOf(clr.dump, thread);
  return managed;
}
