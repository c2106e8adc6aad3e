import { CommandError } from '../../common/errors.js';
import type { FrameRecord, StackAccess, StackTrace } from '../access/stacks.js';

/** The DAC's walk of an overflowed stack outlasts the time that one call may take, so a trace comes in parts. */
export interface PagedStacks extends Omit<StackAccess, 'trace'> {
  tracePart(osThreadId: number, firstFrame: number): StackTrace & { readonly hasMore: boolean };
}

export function wholeStacks(paged: PagedStacks): StackAccess {
  return {
    ...paged,
    trace(osThreadId) {
      const frames: FrameRecord[] = [];
      try {
        for (;;) {
          const { frames: part, problem, hasMore } = paged.tracePart(osThreadId, frames.length);
          for (const frame of part) frames.push(frame);
          if (!hasMore) return problem === undefined ? { frames } : { frames, problem };
        }
      } catch (error) {
        // The DAC crashed or hung. Other threads may still be walked.
        if (!(error instanceof CommandError)) throw error;
        return { frames, problem: error.message };
      }
    },
  };
}
