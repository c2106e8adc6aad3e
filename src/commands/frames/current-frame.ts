import { CommandError } from '../../common/errors.js';
import { hex } from '../../common/hex.js';
import { stackOf } from '../../threads/stacks/frames.js';
import { type NumberedFrame, numberedFrames } from '../../threads/stacks/numbered-frames.js';
import { isUserMethod } from '../../code/user-code.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { Session } from '../../session/session.js';
import { currentManagedThread } from '../stacks/current-thread.js';

/** The one that `up`, `down` or `frame` chose. At first the innermost; with Just My Code, the innermost of the user's. */
export function currentFrameAmong(session: Session, frames: readonly NumberedFrame[]): NumberedFrame | undefined {
  if (session.frameNumber !== undefined) return frames.at(session.frameNumber);
  const own = session.justMyCode
    ? frames.find(({ thread, methodDesc }) => isUserMethod(thread.clr, methodDesc))
    : undefined;
  return own ?? frames.at(0);
}

export function currentFrame(session: Session, clr: ManagedProcess): NumberedFrame {
  const thread = currentManagedThread(session, clr);
  const frame = currentFrameAmong(session, numberedFrames(thread));
  if (frame) return frame;
  const { osId } = thread.record;
  const { problem } = stackOf(clr, osId);
  throw new CommandError(
    problem
      ? `no frame of thread 0x${hex(osId)} was found: ${problem}.`
      : `thread 0x${hex(osId)} has no managed frames. "thread <n>" chooses another.`,
  );
}
