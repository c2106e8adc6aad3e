import { memoize, perOwner } from '../common/memo.js';
import { type Exact, exactText, readDecimal } from '../heap/values/core-structs.js';
import {
  addressOf,
  coreStructText,
  type Datum,
  type DatumOf,
  textIn,
  typeNameOf,
  wideNumberIn,
} from '../heap/values/datum.js';
import { type Measure, TIME_TYPES } from './date-literals.js';
import { timeValueOf } from './time-arithmetic.js';
import type { Comparison } from './syntax.js';

const GUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** Negative, 0 or positive; NaN for values that differ and have no order; undefined for those that cannot be compared. */
type Order = number | undefined;

/** Undefined where the operator does not apply to such values. */
export function compare(operator: Comparison, left: Datum, right: Datum): boolean | undefined {
  const isEquality = operator === '==' || operator === '!=';
  // As C# does with a Nullable: null equals null, and is neither less nor more than anything.
  if (left.kind === 'null' || right.kind === 'null')
    return isEquality && (left.kind === right.kind) === (operator === '==');
  const order =
    orderOf(left, right) ?? negated(orderOf(right, left)) ?? (isEquality ? identityOrder(left, right) : undefined);
  if (order === undefined) return undefined;
  if (isEquality) return (order === 0) === (operator === '==');
  return operator === '<' ? order < 0 : operator === '<=' ? order <= 0 : operator === '>' ? order > 0 : order >= 0;
}

/** An example of a text that can be compared with this value; undefined if no text can. */
export function exampleFor(datum: Datum): string | undefined {
  if (datum.kind !== 'struct') return timeValueOf(datum)?.measure.example;
  const { runtimeName } = datum.instance.type;
  return runtimeName === 'System.Guid'
    ? '0f8fad5b-d9cb-469f-a165-70867728950e'
    : TIME_TYPES.get(runtimeName)?.measure.example;
}

/** Handles each pair of kinds in at least one of its two orders. */
function orderOf(left: Datum, right: Datum): Order {
  if (left.kind === 'enum' && right.kind === 'enum' && typeNameOf(left) !== typeNameOf(right)) return undefined;
  const number = numberIn(left);
  const other = number === undefined ? undefined : numberIn(right);
  if (number !== undefined && other !== undefined) return numberOrder(number, other, left, right);
  if (left.kind === 'struct' && left.instance.type.runtimeName === 'System.Guid') return guidOrder(left, right);
  return momentOrder(left, right) ?? textOrder(left, right);
}

function identityOrder(left: Datum, right: Datum): Order {
  if (left.kind === 'boolean' && right.kind === 'boolean') return left.value === right.value ? 0 : NaN;
  const a = left.kind === 'exact' ? left.address : addressOf(left);
  const b = right.kind === 'exact' ? right.address : addressOf(right);
  return a === undefined || b === undefined ? undefined : a === b ? 0 : NaN;
}

type Numeric = number | bigint | Exact;

function numberIn(datum: Datum): Numeric | undefined {
  switch (datum.kind) {
    case 'integer':
    case 'word':
    case 'float':
    case 'char':
    case 'enum':
      return datum.value;
    case 'exact':
      return datum.small ?? datum;
    case 'struct':
      return datum.instance.type.runtimeName === 'System.Decimal' ? readDecimal(datum.instance) : wideNumberIn(datum);
    default:
      return undefined;
  }
}

const powerOfTen = memoize((exponent: number) => 10n ** BigInt(exponent));

function numberOrder(a: Numeric, b: Numeric, left: Datum, right: Datum): Order {
  if (left.kind === 'float' || right.kind === 'float' || isInexact(a) || isInexact(b))
    return sign(asDouble(a), asDouble(b));
  if (typeof a !== 'object' && typeof b !== 'object') return sign(a, b);
  const [x, y] = [asExact(a), asExact(b)];
  return sign(x.units * powerOfTen(y.scale), y.units * powerOfTen(x.scale));
}

/** A Half may have a fraction, or be no number at all. */
function isInexact(value: Numeric): boolean {
  return typeof value === 'number' && !Number.isInteger(value);
}

function asDouble(value: Numeric): number {
  return Number(typeof value === 'object' ? exactText(value) : value);
}

function asExact(value: Numeric): Exact {
  return typeof value === 'object' ? value : { units: BigInt(value), scale: 0 };
}

/** A literal is parsed once, and not for each object of a query. */
const parsedTicks = perOwner((text: DatumOf<'text'>) => perOwner((measure: Measure) => measure.parse(text.value)));

function guidOrder(left: DatumOf<'struct'>, right: Datum): Order {
  const isGuid = right.kind === 'struct' && right.instance.type.runtimeName === 'System.Guid';
  const text = isGuid ? coreStructText(right) : textIn(right);
  return text !== undefined && GUID.test(text) ? sign(coreStructText(left), text.toLowerCase()) : undefined;
}

function momentOrder(left: Datum, right: Datum): Order {
  const moment = timeValueOf(left);
  if (!moment) return undefined;
  const other = timeValueOf(right);
  if (!other && right.kind === 'text') return sign(moment.ticks, parsedTicks(right)(moment.measure));
  return other?.measure === moment.measure ? sign(moment.ticks, other.ticks) : undefined;
}

/** Compares by code units, and reads no more of a long string than it takes to decide. */
function textOrder(left: Datum, right: Datum): Order {
  const [a, b] = [lengthOf(left), lengthOf(right)];
  if (a === undefined || b === undefined) return undefined;
  const limit = Math.min(a, b) + 1;
  return sign(textIn(left, limit), textIn(right, limit));
}

function lengthOf(datum: Datum): number | undefined {
  if (datum.kind === 'text' && datum.ticks !== undefined) return undefined;
  if (datum.kind === 'object') return datum.instance.type.isString ? datum.instance.length : undefined;
  return textIn(datum)?.length;
}

function sign<T extends number | bigint | string>(a: T | undefined, b: T | undefined): Order {
  if (a === undefined || b === undefined) return undefined;
  return a < b ? -1 : a > b ? 1 : a >= b ? 0 : NaN;
}

function negated(order: Order): Order {
  return order === undefined ? undefined : -order;
}
