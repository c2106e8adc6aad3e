import { field } from '../heap/shapes/field.js';
import { defineShape } from '../heap/shapes/shape.js';

export const TimerQueue = defineShape({
  type: 'System.Threading.TimerQueue',
  fields: {
    shortTimers: field.object('_shortTimers'),
    longTimers: field.object('_longTimers'),
    scheduledAt: field.i64('_currentTimerStartTicks'),
  },
  statics: { instances: field.object('<Instances>k__BackingField'), origin: field.struct('s_tickCountToTimeMap') },
});

export const Timer = defineShape({
  type: 'System.Threading.TimerQueueTimer',
  fields: {
    next: field.pointer('_next'),
    startedAt: field.i64('_startTicks'),
    dueMs: field.u32('_dueTime'),
    period: field.u32('_period'),
    callback: field.pointer('_timerCallback'),
    state: field.object('_state'),
  },
});

export const TokenSource = defineShape({
  type: 'System.Threading.CancellationTokenSource',
  fields: { timer: field.object('_timer') },
});
