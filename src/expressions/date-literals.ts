import type { Instance } from '../heap/managed-object.js';
import {
  DATE_TICKS_BITS,
  DateTimeOffset,
  DAYS_BEFORE_1970,
  MILLISECONDS_PER_DAY,
  TICKS_PER_DAY,
  TICKS_PER_SECOND,
} from '../heap/values/core-structs.js';

const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+))?(?:Z| \(local\)|([+-]\d\d:\d\d))?$/;
const CLOCK = /^([+-])?(?:(\d{1,8})\.)?([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,7}))?)?$/;

/** A scale of ticks: one for dates, and one for times and durations. Only values on the same scale can be compared. */
export interface Measure {
  readonly example: string;
  readonly parse: (text: string) => bigint | undefined;
}

export const DATES: Measure = { example: '2024-03-01T12:00:00', parse: parseDate };
export const TIMES: Measure = { example: '12:30:00', parse: parseClock };

const dateTicks = ({ clr }: Instance, address: number): bigint =>
  BigInt.asUintN(DATE_TICKS_BITS, clr.memory.u64(address));

/** As in .NET, a DateTime's kind is ignored, and a DateTimeOffset counts in UTC. */
export const TIME_TYPES = new Map<string, { measure: Measure; ticks: (value: Instance) => bigint }>([
  ['System.DateTime', { measure: DATES, ticks: (value) => dateTicks(value, value.data) }],
  [
    'System.DateTimeOffset',
    { measure: DATES, ticks: (value) => dateTicks(value, DateTimeOffset.addressOf(value, 'utc')) },
  ],
  ['System.DateOnly', { measure: DATES, ticks: ({ clr, data }) => BigInt(clr.memory.u32(data)) * TICKS_PER_DAY }],
  ['System.TimeOnly', { measure: TIMES, ticks: ({ clr, data }) => clr.memory.u64(data) }],
  ['System.TimeSpan', { measure: TIMES, ticks: ({ clr, data }) => BigInt.asIntN(64, clr.memory.u64(data)) }],
]);

function parseDate(text: string): bigint | undefined {
  const [, day = '', clock = '0:00', offset = '0:00'] = DATE.exec(text) ?? [];
  const midnight = new Date(`${day}T00:00:00Z`);
  // JavaScript's Date would take the 30th of February for a day in March.
  if (Number.isNaN(midnight.getTime()) || !midnight.toISOString().startsWith(day)) return undefined;
  const [time, ahead] = [parseClock(clock), parseClock(offset)];
  if (time === undefined || ahead === undefined) return undefined;
  return BigInt(midnight.getTime() / MILLISECONDS_PER_DAY + DAYS_BEFORE_1970) * TICKS_PER_DAY + time - ahead;
}

function parseClock(text: string): bigint | undefined {
  const parts = CLOCK.exec(text);
  if (!parts) return undefined;
  const [, sign, days = '0', hours, minutes, seconds = '0', fraction = ''] = parts;
  const whole = ((Number(days) * 24 + Number(hours)) * 60 + Number(minutes)) * 60 + Number(seconds);
  const ticks = BigInt(whole) * TICKS_PER_SECOND + BigInt(fraction.padEnd(7, '0'));
  return sign === '-' ? -ticks : ticks;
}
