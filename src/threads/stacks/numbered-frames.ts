import type { FrameRecord } from '../../dac/access/stacks.js';
import type { ManagedThread } from '../managed-thread.js';
import { stackOf } from './frames.js';

/** The frame of a managed method. */
export interface NumberedFrame extends FrameRecord {
  readonly thread: ManagedThread;
  /** The frame's number as `where` shows it. The innermost is 0, and the runtime's own records are not counted. */
  readonly number: number;
  /** The frame's index in `stackOf`, which `variablesOf` takes. */
  readonly index: number;
}

export function numberedFrames(thread: ManagedThread): NumberedFrame[] {
  return stackOf(thread.clr, thread.record.osId)
    .frames.map((frame, index) => ({ ...frame, index }))
    .filter(({ runtimeFrame }) => !runtimeFrame)
    .map((frame, number) => ({ ...frame, thread, number }));
}
