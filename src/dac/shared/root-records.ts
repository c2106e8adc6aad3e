import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { FinalizerQueue, Findings } from '../access/roots.js';

/** Keeps what a walk yields before the dump fails it. */
export function gather<T>(walk: () => Iterable<T>): Findings<T> {
  const found: T[] = [];
  try {
    for (const item of walk()) found.push(item);
    return { found };
  } catch (error) {
    if (error instanceof DataError) return { found, problem: error.message };
    throw error;
  }
}

/** All that was found, and the first problem. */
export function joined<T>(parts: readonly Findings<T>[]): Findings<T> {
  const problem = parts.find((part) => part.problem !== undefined)?.problem;
  return { found: parts.flatMap(({ found }) => found), ...(problem !== undefined && { problem }) };
}

/** Each fill pointer ends a section: the pinned heap, the large heap, gen2, gen1, gen0, critical and ready, ready. */
export const FILL_POINTER_COUNT = 7;

/** The sections of the two special heaps stay empty: the queue counts their objects as gen2. */
export function finalizerQueueOf([, large, gen2, gen1, gen0, , ready]: readonly Address[]): FinalizerQueue {
  return {
    generations: [
      { start: gen1, end: gen0 },
      { start: gen2, end: gen1 },
      { start: large, end: gen2 },
    ],
    ready: { start: gen0, end: ready },
  };
}
