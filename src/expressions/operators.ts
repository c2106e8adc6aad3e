// Arithmetic, bit operators and concatenation, as in unchecked C#.
import { exactText } from '../heap/values/core-structs.js';
import { coreStructText, type Datum, enumText, numberText, textIn, typeNameOf } from '../heap/values/datum.js';
import { decimalResult } from './decimals.js';
import { timeArithmeticResult } from './time-arithmetic.js';
import {
  bitsOf,
  commonType,
  converted,
  datumOf,
  type Integer,
  isInteger,
  type Numeric,
  numericOf,
  widened,
  wrapped,
} from './numbers.js';
import { mistake, noValue, type Outcome } from './problem.js';
import { kindOf } from './steps.js';
import type { Node, Operator } from './syntax.js';

const LONGEST_CONCATENATED = 1 << 24;
/** From this power of ten on, .NET writes a number with an exponent. */
const FIRST_EXPONENT = { float: 7, double: 15 };
const SMALLEST_PLAIN_EXPONENT = -4;
/** The structs that we write as `ToString` does in the invariant culture. */
const WRITTEN_AS_IN_DOTNET = /^System\.(Decimal|Guid|TimeSpan|U?Int128|Numerics\.BigInteger)$/;

export function binaryResult(node: Node<'binary'>, left: Datum, right: Datum): Outcome {
  const { operator, at } = node;
  return (
    timeArithmeticResult(node, left, right) ??
    (operator === '+' ? concatenation(node, left, right) : undefined) ??
    booleanResult(operator, left, right) ??
    liftedNull(left, right) ??
    numberResult(node, left, right) ??
    mistake(at, () => `${operator} cannot be applied to ${kindOf(left)} and ${kindOf(right)}`)
  );
}

export function unaryResult(node: Node<'unary'>, operand: Datum): Outcome {
  const { operator, at } = node;
  const operatorProblem = mistake(at, () => `${operator} cannot be applied to ${kindOf(operand)}`);
  if (operand.kind === 'null') return operand.isNullable ? operand : operatorProblem;
  const number = numericOf(operand);
  if (!number)
    return (
      (operator === '-' && timeArithmeticResult(node, { kind: 'text', value: '0:00' }, operand)) || operatorProblem
    );
  if (operand.kind === 'enum')
    return operator === '~' && isInteger(number) ? asEnum(operand, number, ~number.value) : operatorProblem;
  if (isInteger(number)) {
    if (operator === '-' && number.type === 'ulong') return operatorProblem;
    const type = operator === '-' && number.type === 'uint' ? 'long' : (widened(number.type) as Integer['type']);
    return datumOf(wrapped(type, operator === '-' ? -number.value : operator === '~' ? ~number.value : number.value));
  }
  if (operator !== '-') return operator === '+' ? datumOf(number) : operatorProblem;
  return number.type === 'decimal'
    ? datumOf({ type: 'decimal', value: { ...number.value, units: -number.value.units } })
    : datumOf({ type: number.type, value: -number.value });
}

function booleanResult(operator: Operator, left: Datum, right: Datum): Datum | undefined {
  const sides = [left, right];
  if (!'&|^'.includes(operator) || !sides.some(({ kind }) => kind === 'boolean')) return undefined;
  const decisive = sides.find((side) => side.kind === 'boolean' && side.value === (operator === '|'));
  if (left.kind === 'boolean' && right.kind === 'boolean') {
    const value = operator === '^' ? left.value !== right.value : (operator === '|') === (decisive !== undefined);
    return { kind: 'boolean', value, typeName: 'System.Boolean' };
  }
  // A `bool?` that is null matters only if the other side does not decide.
  return operator !== '^' && sides.some(({ isNullable, kind }) => isNullable && kind === 'null') ? decisive : undefined;
}

/** An operator on a Nullable without a value gives null. */
function liftedNull(left: Datum, right: Datum): Datum | undefined {
  const isLifted = [left, right].some(({ kind, isNullable }) => kind === 'null' && isNullable);
  return isLifted ? { kind: 'null', isNullable: true } : undefined;
}

function concatenation({ span }: Node<'binary'>, left: Datum, right: Datum): Outcome | undefined {
  const isString = (datum: Datum): boolean =>
    datum.kind === 'text' ? datum.ticks === undefined : typeNameOf(datum) === 'System.String';
  if (!isString(left) && !isString(right)) return undefined;
  const [first, second] = [textFor(left), textFor(right)];
  if (first === undefined || second === undefined) {
    const other = first === undefined ? left : right;
    return mistake(span, () => `only its ToString can make text of ${kindOf(other)}, and no code runs in a dump`);
  }
  if (first.length + second.length > LONGEST_CONCATENATED) return noValue(span, () => 'the text would be too long');
  return { kind: 'text', value: first + second, typeName: 'System.String' };
}

/** What `ToString` would give in the invariant culture. */
function textFor(datum: Datum): string | undefined {
  if (datum.kind === 'null') return '';
  if (datum.kind === 'boolean') return datum.value ? 'True' : 'False';
  if (datum.kind === 'enum') return enumText(datum);
  if (datum.kind === 'struct')
    return WRITTEN_AS_IN_DOTNET.test(datum.instance.type.runtimeName) ? coreStructText(datum) : undefined;
  const number = datum.kind === 'char' ? undefined : numericOf(datum);
  if (!number) return textIn(datum, LONGEST_CONCATENATED + 1);
  if (isInteger(number)) return String(number.value);
  if (number.type === 'decimal') return exactText(number.value);
  return floatText(
    datum.kind === 'float' ? datum.value : Number(datum.kind === 'exact' && exactText(datum)),
    number.type,
  );
}

function floatText(value: number, type: 'float' | 'double'): string {
  const [digits, exponentText] = value.toExponential().split('e');
  const exponent = Number(exponentText);
  const firstExponent = Math.max(FIRST_EXPONENT[type], digits.replace(/\D/g, '').length);
  if (!Number.isFinite(value) || (exponent >= SMALLEST_PLAIN_EXPONENT && exponent < firstExponent))
    return numberText(value);
  return `${digits}E${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
}

function numberResult(node: Node<'binary'>, left: Datum, right: Datum): Outcome | undefined {
  const { operator, span } = node;
  const [first, second] = [numericOf(left), numericOf(right)];
  if (!first || !second) return undefined;
  if (left.kind === 'enum' || right.kind === 'enum') return enumResult(operator, left, right, first, second);
  if (operator === '<<' || operator === '>>' || operator === '>>>') return shifted(operator, first, second);
  const type = commonType(first, second);
  const [a, b] = type ? [converted(first, type), converted(second, type)] : [];
  if (!a || !b) return undefined;
  const isByZero = (operator === '/' || operator === '%') && (b.type === 'decimal' ? b.value.units : b.value) === 0n;
  if (isByZero) return noValue(span, () => 'this divides by zero');
  if (isInteger(a) && isInteger(b)) return datumOf(wrapped(a.type, INTEGER_OPERATIONS[operator](a.value, b.value)));
  if (operator === '&' || operator === '|' || operator === '^') return undefined;
  if (a.type === 'decimal' && b.type === 'decimal') {
    const value = decimalResult(operator, a.value, b.value);
    return value ? datumOf({ type: 'decimal', value }) : noValue(span, () => 'the result is too large for a decimal');
  }
  const value = FLOAT_OPERATIONS[operator](Number(a.value), Number(b.value));
  return datumOf(type === 'float' ? { type, value: Math.fround(value) } : { type: 'double', value });
}

const INTEGER_OPERATIONS = {
  '+': (a: bigint, b: bigint) => a + b,
  '-': (a: bigint, b: bigint) => a - b,
  '*': (a: bigint, b: bigint) => a * b,
  '/': (a: bigint, b: bigint) => a / b,
  '%': (a: bigint, b: bigint) => a % b,
  '&': (a: bigint, b: bigint) => a & b,
  '|': (a: bigint, b: bigint) => a | b,
  '^': (a: bigint, b: bigint) => a ^ b,
};

const FLOAT_OPERATIONS = {
  '+': (a: number, b: number) => a + b,
  '-': (a: number, b: number) => a - b,
  '*': (a: number, b: number) => a * b,
  '/': (a: number, b: number) => a / b,
  '%': (a: number, b: number) => a % b,
};

/** Only the low bits of the count matter. */
function shifted(operator: '<<' | '>>' | '>>>', number: Numeric, count: Numeric): Datum | undefined {
  if (!isInteger(number) || !isInteger(count)) return undefined;
  const type = widened(number.type) as Integer['type'];
  const places = count.value & BigInt(bitsOf(type) - 1);
  const value = operator === '>>>' ? BigInt.asUintN(bitsOf(type), number.value) : number.value;
  return datumOf(wrapped(type, operator === '<<' ? value << places : value >> places));
}

/** Beyond C#, the bits of an enum can also be tested against a number. */
function enumResult(operator: Operator, left: Datum, right: Datum, a: Numeric, b: Numeric): Datum | undefined {
  if (!isInteger(a) || !isInteger(b)) return undefined;
  if (operator !== '+' && operator !== '-' && operator !== '&' && operator !== '|' && operator !== '^')
    return undefined;
  const value = INTEGER_OPERATIONS[operator](a.value, b.value);
  if (left.kind !== 'enum') return right.kind === 'enum' ? asEnum(right, b, value) : undefined;
  if (right.kind !== 'enum') return asEnum(left, a, value);
  if (typeNameOf(left) !== typeNameOf(right) || operator === '+') return undefined;
  return operator === '-' ? datumOf(wrapped(a.type, value)) : asEnum(left, a, value);
}

function asEnum(like: Datum & { kind: 'enum' }, { type }: Integer, value: bigint): Datum {
  return { ...like, value: wrapped(type, value).value, box: undefined };
}
