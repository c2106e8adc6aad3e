// The framework's numbers that are structs, and that no primitive holds.
import { ManagedArray } from '../managed-array.js';
import type { Instance } from '../managed-object.js';
import { field } from '../shapes/field.js';
import { defineShape } from '../shapes/shape.js';
import type { ManagedType } from '../types/managed-type.js';

/** Beyond some ten thousand digits, a number is better seen as its fields. */
const LARGEST_BIG_INTEGER_BYTES = 4096;
const HalfBits = { sign: 0x8000, infinity: 0x7c00, fractionWidth: 10, smallestExponent: -24 };
const HALF_DIGITS = 5;

const HALVES = { lower: field.i64('_lower'), upper: field.i64('_upper') };
const Int128 = defineShape({ type: 'System.Int128', since: 7, fields: HALVES });
const UInt128 = defineShape({ type: 'System.UInt128', since: 7, fields: HALVES });
const Half = defineShape({ type: 'System.Half', fields: { bits: field.i16('_value') } });
const BigInteger = defineShape({
  type: 'System.Numerics.BigInteger',
  assembly: 'System.Runtime.Numerics',
  fields: { sign: field.i32('_sign'), magnitude: field.object('_bits') },
});

type NumberReader = (value: Instance) => number | bigint | undefined;

/** Undefined for a type that is none of Int128, UInt128, Half and BigInteger. */
export function wideNumberReader(type: ManagedType): NumberReader | undefined {
  if (Int128.describes(type)) return (value) => joinHalves(Int128.view(value));
  if (UInt128.describes(type)) return (value) => BigInt.asUintN(128, joinHalves(UInt128.view(value)));
  if (Half.describes(type)) return (value) => shortestHalf(Half.view(value).bits);
  return BigInteger.describes(type) ? readBigInteger : undefined;
}

function joinHalves({ lower, upper }: { lower: bigint; upper: bigint }): bigint {
  return (upper << 64n) | BigInt.asUintN(64, lower);
}

/** A small value is held in the sign alone. The magnitude of any other begins with its least significant word. */
function readBigInteger(value: Instance): bigint | undefined {
  const { sign, magnitude } = BigInteger.view(value);
  if (!magnitude) return BigInt(sign);
  const size = magnitude.type.isArray ? magnitude.length * magnitude.type.record.componentSize : 0;
  if (size === 0 || size > LARGEST_BIG_INTEGER_BYTES || Math.abs(sign) !== 1) return undefined;
  const bytes = value.clr.memory.bytes(new ManagedArray(magnitude).addressOf(0), size);
  return BigInt(sign) * BigInt(`0x${bytes.reverse().toString('hex')}`);
}

/** The number with the fewest digits that rounds to this Half, as .NET prints it. */
export function shortestHalf(bits: number): number {
  const size = bits & (HalfBits.sign - 1);
  const sign = bits & HalfBits.sign ? -1 : 1;
  if (size >= HalfBits.infinity) return size === HalfBits.infinity ? sign * Infinity : NaN;
  if (size === 0) return sign * 0;
  const exact = sizeOfHalf(size);
  const [low, high] = [(sizeOfHalf(size - 1) + exact) / 2, (exact + sizeOfHalf(size + 1)) / 2];
  for (let digits = 1; digits < HALF_DIGITS; digits++) {
    const short = Number(exact.toPrecision(digits));
    if (short > low && short < high) return sign * short;
  }
  return sign * Number(exact.toPrecision(HALF_DIGITS));
}

function sizeOfHalf(bits: number): number {
  const leadingOne = 1 << HalfBits.fractionWidth;
  const exponent = bits >> HalfBits.fractionWidth;
  const significand = exponent === 0 ? bits : leadingOne + (bits % leadingOne);
  return significand * 2 ** (Math.max(exponent, 1) - 1 + HalfBits.smallestExponent);
}
