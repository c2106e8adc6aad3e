// Arithmetic on dates and durations. A result lies in no memory, so it is a text that also carries its ticks.
import { DATE_TICKS_BITS, dateTime, TICKS_PER_DAY, TICKS_PER_SECOND, timeSpan } from '../heap/values/core-structs.js';
import { type Datum, typeNameOf } from '../heap/values/datum.js';
import { DATES, type Measure, TIME_TYPES, TIMES } from './date-literals.js';
import { datumOf, numericOf } from './numbers.js';
import { noValue, type Outcome } from './problem.js';
import type { Node } from './syntax.js';

const TIME_SPAN = 'System.TimeSpan';
const DATE_TIME = 'System.DateTime';
const KIND_SUFFIXES = ['', 'Z', ' (local)'];
const TICKS_IN = new Map([
  ['TotalDays', TICKS_PER_DAY],
  ['TotalHours', 3600n * TICKS_PER_SECOND],
  ['TotalMinutes', 60n * TICKS_PER_SECOND],
  ['TotalSeconds', TICKS_PER_SECOND],
  ['TotalMilliseconds', TICKS_PER_SECOND / 1000n],
]);

export interface TimeValue {
  readonly measure: Measure;
  readonly ticks: bigint;
}

/** The ticks of a date, a time or a duration, whether it was read or computed. */
export function timeValueOf(datum: Datum): TimeValue | undefined {
  if (datum.kind === 'text')
    return datum.ticks === undefined
      ? undefined
      : { measure: datum.typeName === TIME_SPAN ? TIMES : DATES, ticks: datum.ticks };
  if (datum.kind !== 'struct') return undefined;
  const known = TIME_TYPES.get(datum.instance.type.runtimeName);
  return known && { measure: known.measure, ticks: known.ticks(datum.instance) };
}

/** `Ticks`, or a duration's `TotalSeconds` and the like. */
export function timeProperty(datum: Datum, name: string): Datum | undefined {
  const [unit, type] = [TICKS_IN.get(name), typeNameOf(datum)];
  const isKnown = unit ? type === TIME_SPAN : name === 'Ticks' && (type === TIME_SPAN || type === DATE_TIME);
  const ticks = isKnown ? timeValueOf(datum)?.ticks : undefined;
  if (ticks === undefined) return undefined;
  return datumOf(unit ? { type: 'double', value: Number(ticks) / Number(unit) } : { type: 'long', value: ticks });
}

/**
 * Undefined unless the operator applies to dates or durations. Next to such a value, a literal like '00:05:00' counts
 * as one too.
 */
export function timeArithmeticResult(node: Node<'binary' | 'unary'>, left: Datum, right: Datum): Outcome | undefined {
  const { operator, span } = node;
  const [first, second] = [timeValueOf(left), timeValueOf(right)];
  if (!first && !second) return undefined;
  const [a, b] = [first ?? writtenMoment(left), second ?? writtenMoment(right)];
  const checked = (result: Datum | undefined): Outcome => result ?? noValue(span, () => 'the result is out of range');
  if (!a || !b) {
    const [duration, factor] = a ? [left, factorOf(right)] : [right, factorOf(left)];
    if (typeNameOf(duration) !== TIME_SPAN || factor === undefined) return undefined;
    const ticks = Number((a ?? b)?.ticks);
    if (operator === '*') return checked(durationOf(rounded(ticks * factor)));
    return operator === '/' && a ? checked(durationOf(rounded(ticks / factor))) : undefined;
  }
  // The other types have rules of their own, such as wrapping at midnight.
  const isPlain = [left, right].every(
    (each) => each.kind === 'text' || /\.(DateTime|TimeSpan)$/.test(each.type?.name ?? ''),
  );
  if (a.measure === DATES && b.measure === DATES)
    return operator === '-' ? checked(durationOf(a.ticks - b.ticks)) : undefined;
  if (!isPlain) return undefined;
  if (operator === '/' && a.measure === b.measure)
    return datumOf({ type: 'double', value: Number(a.ticks) / Number(b.ticks) });
  if (b.measure === DATES || (operator !== '+' && operator !== '-')) return undefined;
  const ticks = operator === '+' ? a.ticks + b.ticks : a.ticks - b.ticks;
  return checked(a.measure === TIMES ? durationOf(ticks) : dateOf(ticks, dateKindOf(left)));
}

function writtenMoment(datum: Datum): TimeValue | undefined {
  if (datum.kind !== 'text') return undefined;
  const [duration, date] = [TIMES.parse(datum.value), DATES.parse(datum.value)];
  if (duration !== undefined) return { measure: TIMES, ticks: duration };
  return date === undefined ? undefined : { measure: DATES, ticks: date };
}

function factorOf(datum: Datum): number | undefined {
  const value = datum.kind === 'enum' ? undefined : numericOf(datum)?.value;
  return value === undefined || typeof value === 'object' ? undefined : Number(value);
}

/** Rounds halves to the even neighbour. */
function rounded(ticks: number): bigint | undefined {
  if (!Number.isFinite(ticks)) return undefined;
  return BigInt(Math.abs(ticks % 1) === 0.5 ? 2 * Math.round(ticks / 2) : Math.round(ticks));
}

function durationOf(ticks: bigint | undefined): Datum | undefined {
  if (ticks === undefined || BigInt.asIntN(64, ticks) !== ticks) return undefined;
  return { kind: 'text', value: timeSpan(ticks), ticks, typeName: TIME_SPAN };
}

function dateKindOf(date: Datum): bigint {
  if (date.kind === 'struct') return date.instance.clr.memory.u64(date.instance.data) >> BigInt(DATE_TICKS_BITS);
  return BigInt(KIND_SUFFIXES.findLastIndex((suffix) => date.kind === 'text' && date.value.endsWith(suffix)));
}

function dateOf(ticks: bigint, kind: bigint): Datum | undefined {
  const fits = BigInt.asUintN(DATE_TICKS_BITS, ticks) === ticks;
  const value = fits ? dateTime(ticks | (kind << BigInt(DATE_TICKS_BITS))) : undefined;
  return value === undefined ? undefined : { kind: 'text', value, ticks, typeName: DATE_TIME };
}
