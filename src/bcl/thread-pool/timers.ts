import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { chainFrom } from '../collections/collection.js';
import { objectsIn } from '../collections/collections.js';
import { withoutParameters } from '../../code/methods.js';
import { callbackAt } from '../callbacks.js';
import { Timer, TimerQueue } from '../timer-shapes.js';
import { requireHeap } from './require-heap.js';

const INFINITE = 0xffff_ffff;

export interface ActiveTimer {
  /** The runtime's TimerQueueTimer. */
  readonly timer: ManagedObject;
  /** The timer is on the list of timers that are due soon. */
  readonly isShort: boolean;
  /** The delay, counted from when the timer was set or last fired. */
  readonly dueMs: number;
  /** Undefined for a timer that fires once. */
  readonly periodMs: number | undefined;
  readonly state: ManagedObject | undefined;
  readonly method: string | undefined;
}

/**
 * The timers that will fire: those of Timer, Task.Delay, CancelAfter and all that is built on them. This needs no heap
 * walk.
 */
export function* activeTimers(clr: ManagedProcess): Generator<ActiveTimer> {
  requireHeap(clr);
  for (const queue of objectsIn(TimerQueue.static(clr, 'instances'))) {
    for (const isShort of [true, false]) {
      const first = TimerQueue.view(queue)[isShort ? 'shortTimers' : 'longTimers'];
      for (const timer of chainFrom(first, (each) => Timer.view(each).next)) yield readTimer(timer, isShort);
    }
  }
}

function readTimer(timer: ManagedObject, isShort: boolean): ActiveTimer {
  const { dueMs, period, callback, state } = Timer.view(timer);
  const method = callbackAt(timer.clr, callback);
  return {
    timer,
    isShort,
    dueMs,
    periodMs: period === INFINITE || period === 0 ? undefined : period,
    state,
    method: method && withoutParameters(method),
  };
}
