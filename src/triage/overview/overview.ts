import { SosError } from '../../common/errors.js';
import { mergeStacks, type SharedCalls } from '../../threads/stacks/merged-stacks.js';
import { managedThreads } from '../../threads/managed-thread.js';
import { TOP } from '../../heap/graph/algorithms/dominators.js';
import { dominatorTreeOf } from '../../heap/graph/dominator-tree.js';
import { HEAP_DUMP_ADVICE, NO_WHOLE_HEAP } from '../../heap/managed-heap.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { walkHeap } from '../../heap/walk/heap-walk.js';
import { TypeTotals } from '../../heap/walk/type-totals.js';
import { lacksHeap } from '../../minidump/dump-kind.js';
import type { FrameEvidence } from '../evidence/evidence-types.js';
import { threadEvidence } from '../evidence/stacks.js';
import type { HeapOverview, Overview, StackBranch, TypeUse, Unavailable } from './overview-types.js';
import { retentionMapOf } from './retention-map.js';

const MOST_TYPES = 500;

export function overviewOf(clr: ManagedProcess): Overview {
  const ifPossible = <Part>(make: (clr: ManagedProcess) => Part): Part | Unavailable => {
    try {
      return make(clr);
    } catch (error) {
      if (!(error instanceof SosError)) throw error;
      clr.reporter.partial(error.message);
      return { reason: error.message };
    }
  };
  return {
    stacks: ifPossible(mergedStacksOf),
    heap: lacksHeap(clr.dump) ? { reason: `${NO_WHOLE_HEAP}. ${HEAP_DUMP_ADVICE}` } : ifPossible(heapOverviewOf),
  };
}

/** Threads part where their methods or their lines differ. The most threads come first. */
function mergedStacksOf(clr: ManagedProcess): StackBranch[] {
  const threads = new Map(managedThreads(clr).map((thread) => [thread.record.osId, threadEvidence(thread)]));
  const frames: FrameEvidence[] = [];
  const indexes = new Map<string, number>();
  const indexOf = (frame: FrameEvidence): number => {
    const key = `${frame.line} ${frame.method}`;
    const index = indexes.get(key) ?? frames.push(frame) - 1;
    indexes.set(key, index);
    return index;
  };
  const branchOf = ({ osIds, methods, branches }: SharedCalls): StackBranch => {
    const goingOn = new Set(branches.flatMap((branch) => branch.osIds));
    return {
      threadCount: osIds.length,
      frames: methods.map((index) => frames[index]).reverse(),
      threads: osIds.filter((id) => !goingOn.has(id)).map((osId) => ({ osId, name: threads.get(osId)?.name ?? null })),
      branches: branches.map(branchOf).reverse(),
    };
  };
  const stacks = Array.from(threads.values(), (thread) => ({ osId: thread.osId, methods: thread.frames.map(indexOf) }));
  return mergeStacks(stacks).map(branchOf).reverse();
}

function heapOverviewOf(clr: ManagedProcess): HeapOverview {
  const live = dominatorTreeOf(clr).byType(TOP);
  const retained = new Map(live.map(({ type, retainedSize }) => [type, retainedSize]));
  const totals = new TypeTotals(clr.types);
  for (const batch of walkHeap(clr)) totals.add(batch);
  const weight = ({ totalSize, retainedSize }: TypeUse): number => Math.max(totalSize, retainedSize);
  const types = totals
    .list()
    .filter(({ type }) => !type.isFree)
    .map(({ type, count, size }) => ({
      type: type.name,
      count,
      totalSize: size,
      retainedSize: retained.get(type) ?? 0,
    }))
    .sort((a, b) => weight(b) - weight(a));
  return { retention: retentionMapOf(clr), types: types.slice(0, MOST_TYPES), typeCount: types.length };
}
