import { durationText } from '../../common/duration.js';
import { firstLooks, type Progress, progressOfThreads, useText } from '../evidence/progress.js';
import { type ThreadGroup, threadGroupsOf, threadGroupText } from '../evidence/thread-groups.js';
import { defineObservation, firstFew, type ObservationOf } from '../framework/observation.js';

/**
 * Threads at one place, with what they used between the looks.
 * @definition progressGroup
 */
export interface ProgressGroup {
  readonly group: ThreadGroup;
  /** The processor time of these threads together. */
  readonly cpuMs: number;
}

/** What the threads of a running process did between two looks, apart from those that spin or are stuck. */
export interface ThreadProgressObservation extends ObservationOf<'thread-progress'> {
  readonly intervalMs: number;
  /** Threads that used the processor and got on with their work, by their place at the second look. */
  readonly busy: readonly ProgressGroup[];
  /** Threads that stayed in one call, and hardly ran. */
  readonly unmoved: readonly ProgressGroup[];
}

export default defineObservation<ThreadProgressObservation>({
  kind: 'thread-progress',
  subject: 'the progress of threads',
  needs: 'runtime',
  find(clr, { isRedacted }) {
    const intervalMs = firstLooks.get(clr.dump)?.intervalMs;
    if (intervalMs === undefined) return [];
    const [busy, unmoved] = (['busy', 'unmoved'] as const).map((wanted: Progress) => {
      const members = progressOfThreads(clr).filter(({ progress }) => progress === wanted);
      const cpuOf = new Map(members.map(({ thread, cpuMs }) => [thread.record.osId, cpuMs]));
      return threadGroupsOf(members, isRedacted)
        .map((group) => ({ group, cpuMs: group.osIds.reduce((sum, osId) => sum + (cpuOf.get(osId) ?? 0), 0) }))
        .sort((a, b) => b.cpuMs - a.cpuMs);
    });
    const [busyCount, unmovedCount] = [busy, unmoved].map((all) => all.flatMap(({ group }) => group.osIds).length);
    const title = `Threads between two looks ${durationText(intervalMs)} apart: ${busyCount} busy, ${unmovedCount} waiting in one call`;
    return [{ title, intervalMs, busy, unmoved }];
  },
  details({ busy, unmoved, intervalMs }) {
    const textOf = (label: string) => (each: ProgressGroup) =>
      `${label}, with ${useText(each.cpuMs, intervalMs)}: ${threadGroupText({ ...each.group, cpuMs: null })}`;
    return [...firstFew(busy, textOf('busy')), ...firstFew(unmoved, textOf('did not move'))];
  },
});
