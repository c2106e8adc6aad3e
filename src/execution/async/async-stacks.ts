import type { AsyncFrame } from './async-frame.js';
import { statusOfFlags } from './task-status.js';

/** `equal` merges chains that are the same to their ends, and `common` merges them for as long as they agree. */
export type Merging = 'none' | 'equal' | 'common';

/** One row of a stack: frames that are alike, and lie at the same place in their chains. */
export interface MergedFrames {
  readonly depth: number;
  readonly frames: readonly AsyncFrame[];
  /** It is among those that it waits for, so none of them can complete. */
  readonly closesCycle: boolean;
}

/** Trees from what is awaited to what awaits it, as rows in the order of printing. The most frequent come first. */
export function* asyncStacks(tops: readonly AsyncFrame[], merging: Merging): Generator<MergedFrames[]> {
  const shapes = merging === 'equal' ? shapesOf(tops) : undefined;
  const keyOf = (frame: AsyncFrame): unknown => (merging === 'none' ? frame : (shapes?.get(frame) ?? labelOf(frame)));
  const groupsOf = (frames: Iterable<AsyncFrame>): AsyncFrame[][] => {
    const groups = new Map<unknown, AsyncFrame[]>();
    for (const frame of frames) if (!groups.get(keyOf(frame))?.push(frame)) groups.set(keyOf(frame), [frame]);
    return [...groups.values()].sort((a, b) => b.length - a.length);
  };
  for (const top of groupsOf(tops)) {
    const rows: MergedFrames[] = [];
    const path: ReadonlySet<AsyncFrame>[] = [];
    // Where chains meet again, what follows is shown once.
    const expanded = new Map<AsyncFrame, number>();
    const pending = [{ depth: 0, frames: top }];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const { depth, frames } = next;
      const isOnPath = (frame: AsyncFrame): boolean => {
        const level = expanded.get(frame) ?? depth;
        return level < depth && path[level].has(frame);
      };
      rows.push({ depth, frames, closesCycle: frames.some(isOnPath) });
      const fresh = frames.filter((frame) => !expanded.has(frame));
      for (const frame of fresh) expanded.set(frame, depth);
      path[depth] = new Set(fresh);
      const groups = groupsOf(new Set(fresh.flatMap(({ continuations }) => continuations)));
      for (const group of groups.reverse()) pending.push({ depth: depth + 1, frames: group });
    }
    yield rows;
  }
}

/** Where stacks start: the frames that await none of the others, and one frame of each cycle that none of those leads to. */
export function topsOf(frames: readonly AsyncFrame[]): AsyncFrame[] {
  const awaitedBy = new Map<AsyncFrame, AsyncFrame>();
  for (const frame of frames) for (const next of frame.continuations) awaitedBy.set(next, frame);
  const tops = frames.filter((frame) => !awaitedBy.has(frame));
  const reached = spread(new Set(), tops, ({ continuations }) => continuations);
  for (const frame of frames) {
    if (reached.has(frame)) continue;
    const climbed = new Set<AsyncFrame>();
    let inCycle = frame;
    for (; !climbed.has(inCycle); inCycle = awaitedBy.get(inCycle) ?? inCycle) climbed.add(inCycle);
    tops.push(inCycle);
    spread(reached, [inCycle], ({ continuations }) => continuations);
  }
  return tops;
}

/** The frames from which one that passes the test can be reached, those included. */
export function leadingTo(frames: readonly AsyncFrame[], test: (frame: AsyncFrame) => boolean): Set<AsyncFrame> {
  const awaited = new Map<AsyncFrame, AsyncFrame[]>();
  for (const frame of frames) {
    for (const next of frame.continuations) if (!awaited.get(next)?.push(frame)) awaited.set(next, [frame]);
  }
  return spread(new Set(), [...frames, ...awaited.keys()].filter(test), (frame) => awaited.get(frame) ?? []);
}

function spread(
  reached: Set<AsyncFrame>,
  starts: readonly AsyncFrame[],
  neighbours: (frame: AsyncFrame) => readonly AsyncFrame[],
): Set<AsyncFrame> {
  const pending = [...starts];
  for (let frame = pending.pop(); frame; frame = pending.pop()) {
    if (reached.has(frame)) continue;
    reached.add(frame);
    for (const next of neighbours(frame)) pending.push(next);
  }
  return reached;
}

function labelOf({ name, state, stateFlags, kind }: AsyncFrame): string {
  return `${name} ${state ?? (kind === 'task' ? statusOfFlags(stateFlags ?? 0) : '')}`;
}

/** A number for each frame, equal where the frames and all that follows them are alike, however many of each. */
function shapesOf(tops: readonly AsyncFrame[]): Map<AsyncFrame, number> {
  const numbers = new Map<string, number>();
  const shapes = new Map<AsyncFrame, number>();
  const entered = new Set<AsyncFrame>();
  const pending = tops.map((frame) => ({ frame, isLeaving: false }));
  for (let step = pending.pop(); step; step = pending.pop()) {
    const { frame, isLeaving } = step;
    if (isLeaving) {
      const following = [...new Set(frame.continuations.map((next) => shapes.get(next) ?? -1))].sort((a, b) => a - b);
      const shape = `${labelOf(frame)} ${frame.awaited?.type.methodTable} ${following.join()}`;
      if (!numbers.has(shape)) numbers.set(shape, numbers.size);
      shapes.set(frame, numbers.get(shape) ?? -1);
    } else if (!entered.has(frame)) {
      entered.add(frame);
      pending.push({ frame, isLeaving: true });
      for (const next of frame.continuations) pending.push({ frame: next, isLeaving: false });
    }
  }
  return shapes;
}
