import { ageOfTimer } from '../../bcl/clock.js';
import { activeTimers } from '../../bcl/thread-pool/timers.js';
import { counted, grouped } from '../../common/counts.js';
import { durationText } from '../../common/duration.js';
import { defineObservation, type ObservationOf } from '../framework/observation.js';

const SHORTEST_DELAY_MS = 2000;

/** Timers whose time had long come. The thread pool fires them, so it has had no free worker for as long. */
export interface OverdueTimersObservation extends ObservationOf<'overdue-timers'> {
  readonly count: number;
  readonly activeCount: number;
  /** A lower bound for the delay of the latest of them. */
  readonly overdueMs: number;
}

export default defineObservation<OverdueTimersObservation>({
  kind: 'overdue-timers',
  subject: 'overdue timers',
  needs: 'heap',
  requires: 'fields',
  find(clr) {
    const delays = Array.from(activeTimers(clr), ({ timer, dueMs }) => (ageOfTimer(timer) ?? 0) - dueMs);
    const overdue = delays.filter((delay) => delay >= SHORTEST_DELAY_MS);
    if (overdue.length === 0) return [];
    const [count, activeCount] = [overdue.length, delays.length];
    const overdueMs = overdue.reduce((most, delay) => Math.max(most, delay));
    const which = `${grouped(count)} of ${counted(activeCount, 'timer')}`;
    const title = `${which} should have fired up to ${durationText(overdueMs)} earlier`;
    return [{ title, count, activeCount, overdueMs }];
  },
});
