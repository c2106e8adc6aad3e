import { CommandError } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import type { FrameRecord } from '../../dac/access/stacks.js';
import { stackOf } from '../../execution/frames.js';
import type { ManagedThread } from '../../execution/threads.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Session } from '../../session/session.js';
import { currentManagedThread } from '../stacks/current-thread.js';

/** The frame of a managed method. */
export interface NumberedFrame extends FrameRecord {
  readonly thread: ManagedThread;
  /** As `where` shows it: 0 is the innermost, and the runtime's own records do not count. */
  readonly number: number;
  /** Its place in `stackOf`, which `variablesOf` takes. */
  readonly index: number;
}

export function numberedFrames(thread: ManagedThread): NumberedFrame[] {
  return stackOf(thread.clr, thread.record.osId)
    .frames.map((frame, index) => ({ ...frame, index }))
    .filter(({ runtimeFrame }) => !runtimeFrame)
    .map((frame, number) => ({ ...frame, thread, number }));
}

/** The frame that `up`, `down` or `frame` chose on the current thread; at first its innermost. */
export function currentFrame(session: Session, clr: ManagedProcess): NumberedFrame {
  const thread = currentManagedThread(session, clr);
  const frame = numberedFrames(thread).at(session.frameNumber);
  if (frame) return frame;
  const { osId } = thread.record;
  const { problem } = stackOf(clr, osId);
  throw new CommandError(
    problem
      ? `no frame of thread 0x${hex(osId)} was found: ${problem}.`
      : `thread 0x${hex(osId)} has no managed frames. "thread <n>" chooses another.`,
  );
}
