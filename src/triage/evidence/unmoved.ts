// Compares a thread's stack with the one that it had at an earlier moment.
import { isRegexCode } from '../../bcl/running-regex.js';
import { frameName } from '../../code/methods.js';
import { isUserMethod } from '../../code/user-code.js';
import { ifReadable } from '../../common/errors.js';
import type { FrameRecord } from '../../dac/access/stacks.js';
import type { ManagedThread } from '../../threads/managed-thread.js';
import { stackOf } from '../../threads/stacks/frames.js';
import type { ThreadActivity } from './activity.js';
import { plainMethodName } from './plain-names.js';
import { frameEvidence, methodFrames } from './stacks.js';

/** The activity, placed at that of its `earlier` calls which the thread has not left. Undefined if the thread has moved on. */
export function unmovedPart(earlier: readonly FrameRecord[], now: ThreadActivity): ThreadActivity | undefined {
  const { clr } = now.thread;
  const later = callsOf(now.thread);
  const partAt = later.findIndex(({ sp, ip }, depth) => earlier.at(depth)?.sp !== sp || earlier[depth].ip !== ip);
  if (now.state === 'waiting') return partAt < 0 && earlier.length === later.length ? now : undefined;
  // In the frame at which the stacks part, a loop may have gone on to another line of the same call.
  const isSameCall = earlier.at(partAt)?.methodDesc === later.at(partAt)?.methodDesc;
  const common = partAt < 0 ? later : later.slice(0, partAt + Number(isSameCall));
  const isOwn = (frame: FrameRecord): boolean =>
    isUserMethod(clr, frame.methodDesc) && !isRegexCode(frameName(clr, frame));
  const own = common.findLast(isOwn);
  if (own) return own === later.findLast(isOwn) ? now : { ...now, location: frameEvidence(clr, own), call: null };
  // Without the user's code, only a call below the pool's own loops tells that a worker is at the same work.
  const innermost = common.at(-1);
  const name = innermost && frameName(clr, innermost);
  if (!name || now.location || /^System\.(Threading|Runtime\.CompilerServices|Net\.Sockets)\./.test(name))
    return undefined;
  return { ...now, call: plainMethodName(name) };
}

/** The thread's calls, outermost first. */
export function callsOf({ clr, record }: ManagedThread): FrameRecord[] {
  return methodFrames(clr, ifReadable(() => stackOf(clr, record.osId).frames) ?? []).reverse();
}
