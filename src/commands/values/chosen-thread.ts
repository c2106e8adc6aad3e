import { ifReadable } from '../../common/errors.js';
import { type ManagedThread, threadWithOsId } from '../../execution/threads.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Session } from '../../session/session.js';

/** The current thread, if it is a managed one. Addresses and statics can be read on any. */
export function chosenThread({ currentThread }: Session, clr: ManagedProcess): ManagedThread | undefined {
  return currentThread && ifReadable(() => threadWithOsId(clr, currentThread.osId));
}
