// C#'s numeric types: which one an operation takes, and how a value is converted to it.
import { shortestSingle } from '../heap/primitives.js';
import { type Exact, exactText, readDecimal } from '../heap/values/core-structs.js';
import { type Datum, typeNameOf } from '../heap/values/datum.js';
import { decimalFromFloat, fittedDecimal } from './decimals.js';

const INTEGERS = {
  sbyte: { name: 'SByte', bits: 8, isSigned: true },
  byte: { name: 'Byte', bits: 8, isSigned: false },
  short: { name: 'Int16', bits: 16, isSigned: true },
  ushort: { name: 'UInt16', bits: 16, isSigned: false },
  char: { name: 'Char', bits: 16, isSigned: false },
  int: { name: 'Int32', bits: 32, isSigned: true },
  uint: { name: 'UInt32', bits: 32, isSigned: false },
  long: { name: 'Int64', bits: 64, isSigned: true },
  ulong: { name: 'UInt64', bits: 64, isSigned: false },
  nint: { name: 'IntPtr', bits: 64, isSigned: true },
  nuint: { name: 'UIntPtr', bits: 64, isSigned: false },
  nint32: { name: 'IntPtr', bits: 32, isSigned: true },
  nuint32: { name: 'UIntPtr', bits: 32, isSigned: false },
};
/** What the native integers are in a 32-bit process. No expression can name these types. */
const NARROWED: Partial<Record<NumericType, IntegerType>> = { nint: 'nint32', nuint: 'nuint32' };
const isNarrowWord = (type: string): boolean => type === 'nint32' || type === 'nuint32';
const NUMERIC_TYPES = {
  ...INTEGERS,
  float: { name: 'Single' },
  double: { name: 'Double' },
  decimal: { name: 'Decimal' },
};

export type IntegerType = keyof typeof INTEGERS;
export type NumericType = keyof typeof NUMERIC_TYPES;

export interface Integer {
  readonly type: IntegerType;
  readonly value: bigint;
  readonly isLiteral?: boolean;
}

export type Numeric =
  | Integer
  /** `digits` is set for a literal without a suffix, which counts as a decimal when the other operand is a decimal. */
  | { readonly type: 'float' | 'double'; readonly value: number; readonly digits?: Exact }
  | { readonly type: 'decimal'; readonly value: Exact };

/** The types that a literal with each suffix may have. The literal gets the first type that can hold it. */
const LITERAL_TYPES: Readonly<Partial<Record<string, readonly IntegerType[]>>> = {
  '': ['int', 'uint', 'long', 'ulong'],
  u: ['uint', 'ulong'],
  l: ['long', 'ulong'],
  ul: ['ulong'],
};

const TYPES_BY_NAME = new Map(
  Object.entries(NUMERIC_TYPES)
    .filter(([keyword]) => !isNarrowWord(keyword))
    .flatMap(([keyword, { name }]) =>
      [keyword, name, `System.${name}`].map((each) => [each, keyword as NumericType] as const),
    ),
);

/** Accepts `int`, `Int32` and `System.Int32` alike. */
export function numericTypeNamed(name: string | undefined): NumericType | undefined {
  return TYPES_BY_NAME.get(name ?? '');
}

/** The type that a cast to this one gives in a process with pointers of that size. */
export function withPointerSize(type: NumericType, pointerSize: number): NumericType {
  return (pointerSize === 4 && NARROWED[type]) || type;
}

export function isIntegerType(type: NumericType): type is IntegerType {
  return type in INTEGERS;
}

export function isInteger(number: Numeric): number is Integer {
  return typeof number.value === 'bigint';
}

export function bitsOf(type: IntegerType): number {
  return INTEGERS[type].bits;
}

/** The low bits of the value, as in unchecked code. */
export function wrapped(type: IntegerType, value: bigint): Integer {
  const { bits, isSigned } = INTEGERS[type];
  return { type, value: isSigned ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value) };
}

function isInRange(type: IntegerType, value: bigint): boolean {
  return wrapped(type, value).value === value;
}

/** Undefined for a value that is not one of C#'s numbers. An enum counts as its underlying type. */
export function numericOf(datum: Datum): Numeric | undefined {
  switch (datum.kind) {
    case 'char':
      return { type: 'char', value: BigInt(datum.value) };
    case 'word': {
      const [signed, unsigned] = datum.isNarrow ? (['nint32', 'nuint32'] as const) : (['nint', 'nuint'] as const);
      return wrapped(typeNameOf(datum) === 'System.IntPtr' ? signed : unsigned, BigInt(datum.value));
    }
    case 'integer':
      return integerNamed(typeNameOf(datum), BigInt(datum.value));
    case 'enum':
      return integerNamed(datum.type?.ownFields.find(({ isInstance }) => isInstance)?.declaredTypeName, datum.value);
    case 'float':
      // A float is loaded as its shortest digits, and those digits mean a different number when read as a double.
      return typeNameOf(datum) === 'System.Single'
        ? { type: 'float', value: Math.fround(datum.value) }
        : { type: 'double', value: datum.value };
    case 'exact':
      return typedLiteral(datum, datum.suffix ?? '');
    case 'struct': {
      const value = datum.instance.type.runtimeName === 'System.Decimal' ? readDecimal(datum.instance) : undefined;
      return value && { type: 'decimal', value };
    }
    default:
      return undefined;
  }
}

function integerNamed(typeName: string | undefined, value: bigint): Integer {
  const type = numericTypeNamed(typeName);
  return { type: type && isIntegerType(type) ? type : isInRange('int', value) ? 'int' : 'long', value };
}

function typedLiteral({ units, scale }: Exact, suffix: string): Numeric | undefined {
  const digits = { units, scale };
  if (suffix === 'm') return decimalOf(fittedDecimal(digits));
  const value = Number(exactText(digits));
  if (suffix === 'f') return { type: 'float', value: Math.fround(value) };
  if (suffix === 'd' || scale > 0) return { type: 'double', value, digits };
  const type = LITERAL_TYPES[suffix]?.find((each) => isInRange(each, units));
  return type && { type, value: units, isLiteral: true };
}

function decimalOf(value: Exact | undefined): Numeric | undefined {
  return value && { type: 'decimal', value };
}

export function datumOf(number: Numeric): Datum {
  const typeName = `System.${NUMERIC_TYPES[number.type].name}`;
  if (number.type === 'decimal') return { kind: 'exact', ...number.value, suffix: 'm', typeName };
  if (!isInteger(number))
    return { kind: 'float', value: number.type === 'float' ? shortestSingle(number.value) : number.value, typeName };
  const { type, value } = number;
  if (type === 'char') return { kind: 'char', value: Number(value), typeName };
  if (type === 'nint' || type === 'nuint') return { kind: 'word', value, typeName };
  if (isNarrowWord(type)) return { kind: 'word', value, typeName, isNarrow: true };
  return { kind: 'integer', value: bitsOf(type) > 32 ? value : Number(value), typeName };
}

/** The type in which an operator works on one value: the small integers become `int`. */
export function widened(type: NumericType): NumericType {
  return isIntegerType(type) && bitsOf(type) < 32 ? 'int' : type;
}

/** The type in which an operator works on two values. Undefined where C# has none. */
export function commonType(left: Numeric, right: Numeric): NumericType | undefined {
  const both = [left, right];
  const has = (type: NumericType): boolean => left.type === type || right.type === type;
  if (has('decimal'))
    return both.every((each) => typeof each.value !== 'number' || 'digits' in each) ? 'decimal' : undefined;
  if (!isInteger(left) || !isInteger(right)) return has('double') ? 'double' : 'float';
  const mayBeNegative = [left, right].some(({ type, value, isLiteral }) =>
    isLiteral ? value < 0n : INTEGERS[type].isSigned,
  );
  if (has('ulong')) return mayBeNegative ? undefined : 'ulong';
  // A pointer or a register takes any offset, and stays an address.
  if (has('nuint')) return 'nuint';
  if (has('long')) return 'long';
  if (has('nint')) return 'nint';
  if (has('nuint32')) return 'nuint32';
  if (has('nint32')) return has('uint') ? 'long' : 'nint32';
  return has('uint') ? (mayBeNegative ? 'long' : 'uint') : 'int';
}

/**
 * Converts as an unchecked cast does. Undefined if a real number lies outside the type, where C# throws or promises
 * nothing.
 */
export function converted(number: Numeric, type: NumericType): Numeric | undefined {
  if (number.type === type) return number;
  if (isIntegerType(type)) {
    if (isInteger(number)) return wrapped(type, number.value);
    const whole = truncated(number.value);
    return whole !== undefined && isInRange(type, whole) ? { type, value: whole } : undefined;
  }
  if (type !== 'decimal') {
    const value = Number(number.type === 'decimal' ? exactText(number.value) : number.value);
    return { type, value: type === 'float' ? Math.fround(value) : value };
  }
  if (isInteger(number)) return decimalOf({ units: number.value, scale: 0 });
  if (number.type === 'decimal') return number;
  return decimalOf(number.digits ? fittedDecimal(number.digits) : decimalFromFloat(number.value, number.type));
}

function truncated(value: number | Exact): bigint | undefined {
  if (typeof value === 'object') return value.units / 10n ** BigInt(value.scale);
  return Number.isFinite(value) ? BigInt(Math.trunc(value)) : undefined;
}
