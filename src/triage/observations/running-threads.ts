import { counted } from '../../common/counts.js';
import { crashedThreadId } from '../../minidump/crashed-thread.js';
import { threadActivities } from '../evidence/activity.js';
import { type ThreadGroup, threadGroupsOf, threadGroupText } from '../evidence/thread-groups.js';
import { defineObservation, firstFew, type ObservationOf } from '../framework/observation.js';

/** The managed threads that were not waiting at the moment of the dump. */
export interface RunningThreadsObservation extends ObservationOf<'running-threads'> {
  readonly count: number;
  readonly groups: readonly ThreadGroup[];
}

export default defineObservation<RunningThreadsObservation>({
  kind: 'running-threads',
  subject: 'running threads',
  needs: 'runtime',
  find(clr, { isRedacted }) {
    const crashed = crashedThreadId(clr.dump);
    const others = threadActivities(clr).filter(({ thread }) => thread.record.osId !== crashed);
    if (others.length === 0) return [];
    const running = others.filter(({ state }) => state === 'running');
    const count = running.length;
    const besides = others.length < threadActivities(clr).length ? ', besides the one that crashed' : '';
    const who = count === 0 ? 'No thread' : counted(count, 'thread');
    const title = `${who} ${count > 1 ? 'were' : 'was'} running${besides}`;
    return [{ title, count, groups: threadGroupsOf(running, isRedacted) }];
  },
  details: ({ groups }) => firstFew(groups, threadGroupText),
});
