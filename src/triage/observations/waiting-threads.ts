import { counted } from '../../common/counts.js';
import { crashedThreadId } from '../../minidump/crashed-thread.js';
import { threadActivities } from '../evidence/activity.js';
import { type ThreadGroup, threadGroupsOf, threadGroupText } from '../evidence/thread-groups.js';
import { defineObservation, firstFew, type ObservationOf } from '../framework/observation.js';

/** The threads that wait in the middle of their work, without the idle ones and those that a finding shows. */
export interface WaitingThreadsObservation extends ObservationOf<'waiting-threads'> {
  readonly count: number;
  readonly groups: readonly ThreadGroup[];
}

export default defineObservation<WaitingThreadsObservation>({
  kind: 'waiting-threads',
  subject: 'waiting threads',
  needs: 'runtime',
  find(clr, { isRedacted, findings }) {
    const shown = new Set(findings.flatMap(({ threads }) => threads.map(({ osId }) => osId)));
    const waiting = threadActivities(clr).filter(
      ({ state, thread: { record } }) =>
        state === 'waiting' && !shown.has(record.osId) && record.osId !== crashedThreadId(clr.dump),
    );
    const count = waiting.length;
    if (count === 0) return [];
    const title = `${counted(count, shown.size > 0 ? 'other thread' : 'thread')} ${count > 1 ? 'were' : 'was'} waiting`;
    return [{ title, count, groups: threadGroupsOf(waiting, isRedacted) }];
  },
  details: ({ groups }) => firstFew(groups, threadGroupText),
});
