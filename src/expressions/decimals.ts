// The arithmetic of System.Decimal: 96 bits of digits, at most 28 of them after the point, and halves rounded to even.
import type { Exact } from '../heap/values/core-structs.js';

const LARGEST_SCALE = 28;
const UNITS_LIMIT = 1n << 96n;
const SIGNIFICANT_DIGITS = { float: 7, double: 15 };

const tenTo = (exponent: number): bigint => 10n ** BigInt(exponent);
const magnitude = (value: bigint): bigint => (value < 0n ? -value : value);

/** Undefined if the result is too large. The divisor must not be zero. */
export function decimalResult(operator: '+' | '-' | '*' | '/' | '%', left: Exact, right: Exact): Exact | undefined {
  if (operator === '*') return fittedDecimal({ units: left.units * right.units, scale: left.scale + right.scale });
  const scale = Math.max(left.scale, right.scale);
  const [a, b] = [left, right].map((each) => each.units * tenTo(scale - each.scale));
  if (operator !== '/')
    return fittedDecimal({ units: operator === '+' ? a + b : operator === '-' ? a - b : a % b, scale });
  const quotient = nearest(a, b, LARGEST_SCALE);
  const usualScale = Math.max(0, left.scale - right.scale);
  const isExactAtUsual = (a * tenTo(usualScale)) % b === 0n;
  return quotient && trimmed(quotient, isExactAtUsual ? usualScale : 0);
}

/** Undefined if the number is too large. */
export function fittedDecimal({ units, scale }: Exact): Exact | undefined {
  return nearest(units, tenTo(scale), Math.min(scale, LARGEST_SCALE));
}

/** .NET keeps only the digits that the binary type is sure to hold. */
export function decimalFromFloat(value: number, type: 'float' | 'double'): Exact | undefined {
  if (!Number.isFinite(value)) return undefined;
  const places = SIGNIFICANT_DIGITS[type] - 1;
  const [digits, exponent] = value.toExponential(places).replace('.', '').split('e');
  const scale = places - Number(exponent);
  const fitted = fittedDecimal({ units: BigInt(digits) * tenTo(Math.max(0, -scale)), scale: Math.max(0, scale) });
  return fitted && trimmed(fitted, 0);
}

/** The decimal nearest to the fraction, with as many places as fit, up to `mostPlaces`. */
function nearest(numerator: bigint, denominator: bigint, mostPlaces: number): Exact | undefined {
  const [sign, divisor] = [numerator < 0n === denominator < 0n ? 1n : -1n, magnitude(denominator)];
  for (let scale = mostPlaces; scale >= 0; scale--) {
    const scaled = magnitude(numerator) * tenTo(scale);
    const [whole, twiceRest] = [scaled / divisor, 2n * (scaled % divisor)];
    const units = twiceRest > divisor || (twiceRest === divisor && whole % 2n === 1n) ? whole + 1n : whole;
    if (units < UNITS_LIMIT) return { units: sign * units, scale };
  }
  return undefined;
}

function trimmed({ units, scale }: Exact, fewestPlaces: number): Exact {
  for (; scale > fewestPlaces && units % 10n === 0n; scale--) units /= 10n;
  return { units, scale };
}
