import { followList } from '../../common/linked-list.js';
import { type ManagedObject, referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { withoutParameters } from '../methods.js';
import { callbackIn } from './callbacks.js';
import { coreStatic, objectsInArray } from './core-statics.js';

const INFINITE = 0xffff_ffff;

export interface ActiveTimer {
  /** The runtime's TimerQueueTimer. */
  readonly timer: ManagedObject;
  /** On the list of those that are due soon. */
  readonly isShort: boolean;
  /** From when it was set, or last fired. */
  readonly dueMs: number;
  /** Undefined for one that fires once. */
  readonly periodMs: number | undefined;
  readonly state: ManagedObject | undefined;
  readonly method: string | undefined;
}

/** Those that will fire: of Timer, Task.Delay, CancelAfter and all that is built on them. This needs no heap walk. */
export function* activeTimers(clr: ManagedProcess): Generator<ActiveTimer> {
  const next = (timer: number): number => referencedObject(clr, timer)?.pointer('_next') ?? 0;
  for (const queue of objectsInArray(coreStatic(clr, 'System.Threading.TimerQueue', '<Instances>k__BackingField'))) {
    for (const isShort of [true, false]) {
      for (const address of followList('timers', queue.pointer(isShort ? '_shortTimers' : '_longTimers'), next)) {
        const timer = referencedObject(clr, address);
        if (timer) yield readTimer(timer, isShort);
      }
    }
  }
}

function readTimer(timer: ManagedObject, isShort: boolean): ActiveTimer {
  const period = timer.i32('_period') >>> 0;
  const method = callbackIn(timer, '_timerCallback');
  return {
    timer,
    isShort,
    dueMs: timer.i32('_dueTime') >>> 0,
    periodMs: period === INFINITE || period === 0 ? undefined : period,
    state: timer.object('_state'),
    method: method && withoutParameters(method),
  };
}
