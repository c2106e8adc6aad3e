import { activeTimers } from '../../bcl/thread-pool/timers.js';
import { defineCommandWith } from '../framework/requiring.js';
import { flag } from '../framework/parameters.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { grouped, type Text } from '../framework/text.js';
import { capitalAddress, tally } from './work-rows.js';

/** What timers have in common where they are totalled. */
interface TimerKind {
  readonly isShort: boolean;
  readonly dueMs: number;
  readonly periodMs: number | null;
  /** In a total, that of the first. */
  readonly state: Hex | null;
  readonly stateType: string | null;
  readonly method: string | null;
}

export default defineCommandWith('fields', {
  summary: 'List the timers that will fire, with their callbacks',
  details: ['(S) is due soon and (L) later. The due time counts from when the timer was set, or last fired.'],
  needs: 'runtime',
  parameters: { stat: flag('Only the totals', 'summary') },

  run({ stat }, { clr }) {
    const timers = Array.from(
      activeTimers(clr),
      ({ timer, isShort, dueMs, periodMs = null, state, method = null }) => ({
        address: asHex(timer.address),
        kind: {
          isShort,
          dueMs,
          periodMs,
          state: hexOrNull(state?.address),
          stateType: state?.type.name ?? null,
          method,
        },
      }),
    ).sort((a, b) => (a.kind.periodMs ?? Number.MAX_VALUE) - (b.kind.periodMs ?? Number.MAX_VALUE));
    const totals = tally(timers, ({ kind }) => JSON.stringify({ ...kind, state: null }));
    return {
      timers: stat ? undefined : timers.map(({ address, kind }) => ({ address, ...kind })),
      statistics: totals.map(({ first, count }) => ({ count, ...first.kind })),
      callbacks: tally(timers, ({ kind }) => kind.method ?? '').map(({ first, count }) => ({
        count,
        method: first.kind.method,
      })),
      total: timers.length,
    };
  },

  *text({ timers = [], statistics, callbacks, total }): Text {
    for (const timer of timers)
      yield `${list(timer)} 0x${capitalAddress(timer.address)} ${times(timer)} |  ${call(timer)}`;
    yield* ['', `   ${total} timers`, '-'.repeat(47)];
    for (const kind of statistics)
      yield `${String(kind.count).padStart(4)} | ${list(kind)} ${times(kind)} | ${call(kind)}`;
    if (total > 0) yield* ['', 'By callback:'];
    for (const { count, method } of callbacks) yield `${grouped(count).padStart(9)} ${method ?? '<unknown>'}`;
  },

  rows: ({ timers, statistics }) => timers ?? statistics,
});

function list({ isShort }: TimerKind): string {
  return isShort ? '(S)' : '(L)';
}

function times({ dueMs, periodMs }: TimerKind): string {
  return `@${String(dueMs).padStart(8)} ms every ${String(periodMs ?? '------').padStart(8)} ms`;
}

function call({ state, stateType, method }: TimerKind): string {
  return `${capitalAddress(state)} (${stateType ?? ''}) -> ${method ?? '<unknown>'}`;
}
