import { CommandError } from '../../common/errors.js';
import { threadWithOsId } from '../../threads/managed-thread.js';
import type { DumpThread } from '../../minidump/dump.js';
import { defineCommand } from '../framework/command.js';
import { asCount, asText, flag, optional } from '../framework/parameters.js';
import { requireThread } from '../runtime/threads.js';
import { runtimeIfAny } from '../shared/optional-runtime.js';
import { currentThread, threadHeading } from '../stacks/current-thread.js';
import { numberedFrames } from '../../threads/stacks/numbered-frames.js';
import { currentFrameAmong } from './current-frame.js';
import { chosenFrameText, describeFrame } from './frame-rows.js';

export default defineCommand({
  summary: 'Show the current thread and its frame, or choose the thread',
  needs: 'dump',
  parameters: {
    tid: flag('The number is an OS id, not an index', 't'),
    thread: optional(asText, 'Its index in "threads" and "clrthreads", or its name'),
  },

  async run({ thread: wanted, tid }, { session }) {
    const { threads } = session.dump;
    const clr = await runtimeIfAny(session);
    const nameOf = ({ osId, name }: DumpThread): string | undefined =>
      (clr && threadWithOsId(clr, osId)?.name()) ?? name;
    if (wanted !== undefined) {
      const chosen = /^(\d+|0x[\da-f]+)$/i.test(wanted)
        ? requireThread(threads, asCount(wanted), tid)
        : threads.find((thread) => nameOf(thread) === wanted);
      if (!chosen) throw new CommandError(`no thread is named "${wanted}". "clrthreads" lists them.`);
      session.currentThread = chosen;
    }
    const thread = currentThread(session);
    const managed = clr && threadWithOsId(clr, thread.osId);
    const frame = managed && currentFrameAmong(session, numberedFrames(managed));
    return {
      thread: { index: threads.indexOf(thread), osId: thread.osId, name: nameOf(thread) ?? null },
      frame: frame ? describeFrame(session, frame).frame : null,
    };
  },

  text: ({ thread, frame }) => [
    threadHeading(thread),
    ...(frame ? chosenFrameText({ frame }) : ['<no managed frames>']),
  ],
});
