import { CommandError } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { type ManagedThread, threadWithOsId } from '../../threads/managed-thread.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { DumpThread } from '../../minidump/dump.js';
import type { Session } from '../../session/session.js';

export function currentThread({ currentThread }: Session): DumpThread {
  if (!currentThread) throw new CommandError('the dump has no threads.');
  return currentThread;
}

export function currentManagedThread(session: Session, clr: ManagedProcess): ManagedThread {
  const { osId } = currentThread(session);
  const thread = threadWithOsId(clr, osId);
  if (!thread)
    throw new CommandError(`thread 0x${hex(osId)} is not a managed thread. "clrthreads" lists those that are.`);
  return thread;
}

/** `OS Thread Id: 0x56f8 (11) "billing"` */
export function threadHeading({
  osId,
  index,
  name,
}: {
  osId: number;
  index: number | null;
  name: string | null;
}): string {
  return `OS Thread Id: 0x${hex(osId)}${index === null ? '' : ` (${index})`}${name === null ? '' : ` "${name}"`}`;
}
