import { runningPatternOf } from '../../bcl/running-regex.js';
import { counted } from '../../common/counts.js';
import { durationText } from '../../common/duration.js';
import { ifReadable } from '../../common/errors.js';
import { groupBy } from '../../common/group-by.js';
import type { ThreadActivity } from './activity.js';
import type { FrameEvidence } from './evidence-types.js';
import { placeText } from './plain-names.js';

const IDS_SHOWN = 3;

/**
 * Threads that are at one place.
 * @definition threadGroup
 */
export interface ThreadGroup {
  readonly osIds: readonly number[];
  /** The innermost frame of the user's own code. */
  readonly location: FrameEvidence | null;
  /** The library's method that was called from there, or the innermost method of threads without any such code. */
  readonly call: string | null;
  /** The regular expression that they are matching. Null with --redact. */
  readonly pattern: string | null;
  /** The processor time of the busiest of them. Only a Windows dump with thread information has it. */
  readonly cpuMs: number | null;
  /** The time since that thread began. */
  readonly ageMs: number | null;
}

/** Groups in the user's code come first. Among those, the busiest and then the largest come first. */
export function threadGroupsOf(activities: readonly ThreadActivity[], isRedacted: boolean): ThreadGroup[] {
  const described = activities.map((activity) => ({
    ...activity,
    times: activity.thread.native?.times,
    pattern: activity.state === 'running' ? (ifReadable(() => runningPatternOf(activity.thread)) ?? null) : null,
  }));
  const groups = groupBy(described, ({ location, call, pattern }) =>
    [location?.method, location?.line, pattern ?? call].join('\n'),
  );
  const busyMs = ({ state, times }: (typeof described)[number]): number => (state === 'running' && times?.cpuMs) || 0;
  return Array.from(groups.values(), (members) => members.sort((a, b) => busyMs(b) - busyMs(a)))
    .sort(
      (a, b) => Number(!a[0].location) - Number(!b[0].location) || busyMs(b[0]) - busyMs(a[0]) || b.length - a.length,
    )
    .map((members) => {
      const [{ location, call, pattern, times, state }] = members;
      const { cpuMs = null, ageMs = null } = (state === 'running' && times) || {};
      const osIds = members.map(({ thread }) => thread.record.osId);
      return { osIds, location, call, pattern: isRedacted ? null : pattern, cpuMs, ageMs };
    });
}

/** `thread 7694 in Shop.Search.Check at Search.cs:91, matching the regex ^(a+)+$` */
export function threadGroupText({ osIds, location, call, pattern, cpuMs, ageMs }: ThreadGroup): string {
  const ids = osIds.slice(0, IDS_SHOWN).join(', ') + (osIds.length > IDS_SHOWN ? ', ...' : '');
  const who = osIds.length === 1 ? `thread ${ids}` : `${counted(osIds.length, 'thread')} (${ids})`;
  return [
    `${who} in ${location ? placeText(location) : call}`,
    cpuMs !== null && ageMs !== null && `with ${durationText(cpuMs)} of processor time in ${durationText(ageMs)}`,
    pattern === null ? location && call && `calling ${call}` : `matching the regex ${pattern}`,
  ]
    .filter(Boolean)
    .join(', ');
}
