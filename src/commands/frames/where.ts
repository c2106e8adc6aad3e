import { findCycles } from '../../threads/stacks/frame-cycles.js';
import { reportedStackOf } from '../../threads/stacks/frames.js';
import { defineCommand } from '../framework/command.js';
import { asCount, flag, optional } from '../framework/parameters.js';
import { currentManagedThread, threadHeading } from '../stacks/current-thread.js';
import { foldedLines } from '../stacks/folding.js';
import { externalText, firstFrames, foldExternal, JUST_MY_CODE } from '../shared/just-my-code.js';
import { threadReference } from '../shared/thread-reference.js';
import { numberedFrames } from '../../threads/stacks/numbered-frames.js';
import { currentFrameAmong } from './current-frame.js';
import { FRAME_INDENT, frameRow, frameText } from './frame-rows.js';

export default defineCommand({
  summary: "Show the current thread's managed frames by number, and mark the current one",
  needs: 'runtime',
  parameters: {
    jmc: JUST_MY_CODE,
    nofold: flag('Print every round of a recursion'),
    count: optional(asCount, 'At most this many frames'),
  },

  run({ jmc, count }, { session, clr }) {
    const thread = currentManagedThread(session, clr);
    const { problem = null } = reportedStackOf(clr, thread.record.osId);
    const frames = numberedFrames(thread);
    const current = currentFrameAmong(session, frames);
    const justMyCode = jmc || session.justMyCode;
    return {
      thread: threadReference(thread),
      justMyCode,
      problem,
      frames: firstFrames(clr, frames, count, justMyCode).map((frame) => frameRow(frame, frame === current)),
    };
  },

  *text({ thread, justMyCode, problem, frames }, { nofold }) {
    yield threadHeading(thread);
    const items = foldExternal(frames, ({ isUserCode }) => !justMyCode || isUserCode);
    // The current frame is no part of any cycle, so that it is printed.
    const keys = items.map((item) => (Array.isArray(item) ? -item.length : item.isCurrent ? 'current' : item.ip.value));
    yield* foldedLines(items, nofold ? [] : findCycles(keys), FRAME_INDENT, (item) => {
      if (!Array.isArray(item)) return [frameText(item)];
      return [(item.some(({ isCurrent }) => isCurrent) ? '*' : '').padEnd(FRAME_INDENT.length) + externalText(item)];
    });
    if (problem !== null) yield `<incomplete: ${problem}>`;
    else if (frames.length === 0) yield '<no managed frames>';
  },

  rows: ({ frames }) => frames,
});
