// `all` is the result of `asyncFramesOf`. Arrays indexed by a frame's position in `all` serve as sets and maps here.
import { groupBy } from '../../common/group-by.js';
import { memoize } from '../../common/memo.js';
import type { AsyncFrame, AsyncSite } from './async-frame.js';

type Frames = readonly AsyncFrame[];

const NO_SHAPE = 0;
/** Marks a frame whose continuations are still being visited. Only a cycle leads back to such a frame. */
const UNFINISHED = -1;

/** `equal` merges chains that are the same to their ends, and `common` merges them for as long as they agree. */
export type Merging = 'none' | 'equal' | 'common';

/** One row of a stack: frames that are alike, and lie at the same place in their chains. */
export interface MergedFrames {
  readonly depth: number;
  readonly frames: Frames;
  /** The frame is among the frames that it waits for, so none of them can complete. */
  readonly closesCycle: boolean;
}

/** Trees from what is awaited to what awaits it, as rows in the order of printing. The most frequent come first. */
export function* asyncStacks(all: Frames, tops: Frames, merging: Merging): Generator<MergedFrames[]> {
  const shapes = merging === 'equal' ? shapesOf(all, tops) : undefined;
  const keyOf = (frame: AsyncFrame): unknown => (merging === 'none' ? frame : (shapes?.[frame.index] ?? frame.site));
  // Rows are numbered across all stacks. Where chains join again within a stack, the frames after the join are shown
  // once.
  const expandedIn = new Int32Array(all.length);
  const gatheredBy = new Int32Array(all.length);
  let row = 0;
  for (const top of groupsOf(tops, keyOf)) {
    const rows: MergedFrames[] = [];
    const firstRow = row + 1;
    const path: number[] = [];
    const isOnPath = ({ index }: AsyncFrame): boolean =>
      expandedIn[index] >= firstRow && path[rows[expandedIn[index] - firstRow].depth] === expandedIn[index];
    const pending = [{ depth: 0, frames: top }];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const { depth, frames } = next;
      path.length = depth;
      rows.push({ depth, frames, closesCycle: frames.some(isOnPath) });
      path.push(++row);
      const following: AsyncFrame[] = [];
      for (const { index, continuations } of frames) {
        if (expandedIn[index] >= firstRow) continue;
        expandedIn[index] = row;
        for (const continuation of continuations) {
          if (gatheredBy[continuation.index] !== row) following.push(continuation);
          gatheredBy[continuation.index] = row;
        }
      }
      for (const group of groupsOf(following, keyOf).reverse()) pending.push({ depth: depth + 1, frames: group });
    }
    yield rows;
  }
}

/**
 * The frames at which stacks start: those that await no other frame, and one frame of each cycle that no such frame
 * leads to.
 */
export function topsOf(all: Frames): AsyncFrame[] {
  const tops = all.filter(({ resumedBy }) => !resumedBy);
  const reached = spread(new Uint8Array(all.length), tops, continuationsOf);
  for (const frame of all) {
    if (reached[frame.index]) continue;
    const climbed = new Set<AsyncFrame>();
    let inCycle = frame;
    for (; !climbed.has(inCycle); inCycle = inCycle.resumedBy ?? inCycle) climbed.add(inCycle);
    tops.push(inCycle);
    spread(reached, [inCycle], continuationsOf);
  }
  return tops;
}

/** Those of `tops` from which a frame that passes the test can be reached. */
export function leadingTo(all: Frames, tops: Frames, test: (frame: AsyncFrame) => boolean): AsyncFrame[] {
  // Few frames await more than one.
  const alsoResumedBy = new Map<AsyncFrame, AsyncFrame[]>();
  for (const frame of all) {
    for (const next of frame.continuations) {
      if (next.resumedBy !== frame && !alsoResumedBy.get(next)?.push(frame)) alsoResumedBy.set(next, [frame]);
    }
  }
  const leading = spread(new Uint8Array(all.length), all.filter(test), (frame) =>
    frame.resumedBy ? [frame.resumedBy, ...(alsoResumedBy.get(frame) ?? [])] : [],
  );
  return tops.filter(({ index }) => leading[index]);
}

function continuationsOf({ continuations }: AsyncFrame): Frames {
  return continuations;
}

function spread(reached: Uint8Array, starts: Frames, neighbours: (frame: AsyncFrame) => Frames): Uint8Array {
  const pending = [...starts];
  for (let frame = pending.pop(); frame; frame = pending.pop()) {
    if (reached[frame.index]) continue;
    reached[frame.index] = 1;
    for (const next of neighbours(frame)) pending.push(next);
  }
  return reached;
}

/** Groups the frames by their keys, the largest group first. */
function groupsOf(frames: Frames, keyOf: (frame: AsyncFrame) => unknown): Frames[] {
  return [...groupBy(frames, keyOf).values()].sort((a, b) => b.length - a.length);
}

/**
 * Gives each frame a number. Two frames get the same number if they and all their continuations are alike, in whatever
 * quantities.
 */
function shapesOf(all: Frames, tops: Frames): Int32Array {
  let count = 0;
  const numbers = memoize<AsyncSite, (rest: unknown) => number>(() => memoize(() => ++count));
  const shapes = new Int32Array(all.length);
  const pending = [...tops];
  for (let frame = pending.at(-1); frame; frame = pending.at(-1)) {
    const { index, continuations, site } = frame;
    if (shapes[index] === NO_SHAPE) {
      shapes[index] = UNFINISHED;
      for (const next of continuations) if (shapes[next.index] === NO_SHAPE) pending.push(next);
      continue;
    }
    pending.pop();
    if (shapes[index] !== UNFINISHED) continue;
    const following = continuations.map((next) => shapes[next.index]);
    const isUniform = following.every((shape) => shape === following[0]);
    const rest = isUniform ? following[0] : [...new Set(following)].sort((a, b) => a - b).join();
    // The first row of a stack also tells what it awaits.
    const awaited = frame.resumedBy ? undefined : frame.awaited;
    shapes[index] = numbers(site)(awaited ? `${awaited.type.index}:${rest}` : rest);
  }
  return shapes;
}
