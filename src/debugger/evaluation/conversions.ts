// Which values may go where. The runtime checks neither arguments nor writes, and a wrong type would corrupt the heap.
import { CommandError } from '../../common/errors.js';
import { PRIMITIVE_NAMES } from '../../dac/shared/primitive-names.js';
import {
  bitsOf,
  converted,
  isInteger,
  type Numeric,
  numericOf,
  type NumericType,
  numericTypeNamed,
} from '../../expressions/numbers.js';
import { slotSize } from '../../heap/slot.js';
import { addressOf, type Datum } from '../../heap/values/datum.js';
import { ElementType } from '../../images/metadata/element-type.js';
import {
  type ClassType,
  hasAttribute,
  isSameDefinition,
  type LiveType,
  type LiveTypes,
  SHARED,
} from '../symbols/live-types.js';

/** The types that were inferred for variables, by their index. */
export type Inferred = (LiveType | undefined)[];

/** Of two overloads, the one whose conversions cost less is called. */
export type Conversion = { readonly cost: number } & (
  | { readonly kind: 'null' | 'object' }
  | { readonly kind: 'text'; readonly text: string }
  /** The bytes of a `type`, which `bytesOf` gives. A reference needs them in a new box. */
  | { readonly kind: 'value'; readonly type: ClassType; readonly isBoxed: boolean }
);

const Cost = { nullable: 12, narrowing: 15, boxing: 30, charAsText: 100 };
/** A number converts by itself to the types after its own that can hold every value of that type. */
const WIDENING = 'sbyte byte short char ushort int uint nint nuint long ulong float double decimal'.split(' ');
const DECIMAL_SIZE = 16;

export class Converter {
  /** With `mayNarrow`, a computed whole number converts to any type that holds its value, as a literal does. */
  constructor(
    private readonly types: LiveTypes,
    private readonly mayNarrow = false,
  ) {}

  /** Undefined if the value does not fit. What is learnt about the variables in `wanted` goes into `inferred`. */
  convert(datum: Datum, wanted: LiveType, inferred: Inferred = []): Conversion | undefined {
    const { types } = this;
    const target = substituted(wanted, inferred);
    const inner = nullableOf(target);
    const actual = types.ofDatum(datum);
    if (!actual) {
      const takesNull = target.kind === 'other' ? target.takesNull : inner !== undefined || !types.isValueType(target);
      return takesNull ? { kind: 'null', cost: 0 } : undefined;
    }
    if (inner) {
      const value = this.convert(datum, inner, inferred);
      return value?.kind === 'value' ? { ...value, isBoxed: true, cost: value.cost + Cost.nullable } : undefined;
    }
    if (target.kind === 'variable') {
      inferred[target.index] = actual;
      const value = this.convert(datum, actual, inferred);
      return value && { ...value, cost: 0.5 };
    }
    if (actual.kind === 'class' && hasAttribute(actual, actual.token, 'IsByRefLike')) return undefined;
    if (target.kind === 'class' && types.isValueType(target)) return this.toValue(datum, actual, target, inferred);
    if (datum.kind === 'char' && target.kind === 'class' && target.name === 'System.String')
      return { kind: 'text', text: String.fromCharCode(datum.value), cost: Cost.charAsText };
    const cost = this.distance(actual, target, inferred);
    if (cost === undefined) return undefined;
    if (datum.kind === 'text') return { kind: 'text', text: datum.value, cost };
    if (addressOf(datum) !== undefined && !datum.isNullable) return { kind: 'object', cost };
    return actual.kind === 'class'
      ? { kind: 'value', type: actual, isBoxed: true, cost: cost + Cost.boxing }
      : undefined;
  }

  /** The value as it lies in memory, in a type that `convert` has allowed. */
  bytesOf(datum: Datum, type: ClassType): Buffer {
    if (datum.kind === 'boolean') return Buffer.of(Number(datum.value));
    const numeric = this.numericTypeOf(type);
    const given = numeric && numericOf(datum);
    const number = numeric && given && converted(given, numeric);
    if (number) return encoded(number);
    if (datum.kind !== 'struct') throw new CommandError(`the value is no ${type.name}.`);
    const { clr, data, type: own } = datum.instance;
    const size = slotSize({ elementType: ElementType.ValueType, type: own }, clr.memory.pointerSize);
    return Buffer.from(clr.memory.bytes(data, size));
  }

  private toValue(datum: Datum, actual: LiveType, type: ClassType, inferred: Inferred): Conversion | undefined {
    const { types } = this;
    const isBoxed = types.primitiveOf(type) === undefined;
    if (this.unify(type, actual, inferred))
      return { kind: 'value', type: substituted(type, inferred) as ClassType, isBoxed, cost: 0 };
    const [number, numeric] = [datum.kind === 'enum' ? undefined : numericOf(datum), this.numericTypeOf(type)];
    const cost = number && numeric && this.numberCost(number, numeric, types.isEnum(type));
    return cost === undefined ? undefined : { kind: 'value', type, isBoxed, cost };
  }

  private numberCost(number: Numeric, type: NumericType, isEnum: boolean): number | undefined {
    const result = converted(number, type);
    if (!result) return undefined;
    const steps = WIDENING.indexOf(type) - WIDENING.indexOf(number.type);
    const isFree = this.mayNarrow || ('isLiteral' in number && number.isLiteral) || 'digits' in number;
    if (isInteger(result) && (!isInteger(number) || result.value !== number.value)) return undefined;
    if (isEnum || type === 'char') return isFree ? Cost.narrowing + Cost.boxing * 2 : undefined;
    if (type === 'decimal' && typeof number.value === 'number') return isFree ? Cost.narrowing + 1 : undefined;
    const losesSign = isInteger(result) && converted({ type: number.type, value: -1n } as Numeric, type)?.value !== -1n;
    const isWidening = steps > 0 && !(losesSign && /^(sbyte|short|int|nint|long)$/.test(number.type));
    return isWidening ? steps : isFree ? Cost.narrowing : undefined;
  }

  private numericTypeOf(type: ClassType): NumericType | undefined {
    const primitive = this.types.primitiveOf(type);
    return numericTypeNamed(primitive === undefined ? type.name : PRIMITIVE_NAMES[primitive]);
  }

  /** How far up from `actual` the wanted type is. */
  private distance(actual: LiveType, wanted: LiveType, inferred: Inferred): number | undefined {
    for (const [index, each] of this.types.supertypesOf(actual).entries()) {
      const trial = [...inferred];
      if (!this.unify(wanted, each, trial, true)) continue;
      Object.assign(inferred, trial);
      return index;
    }
    return undefined;
  }

  private unify(pattern: LiveType, actual: LiveType, inferred: Inferred, mayVary = false): boolean {
    const wanted = substituted(pattern, inferred);
    if (wanted.kind === 'variable') {
      inferred[wanted.index] = actual;
      return true;
    }
    const { types } = this;
    const matches = (a: LiveType, b: LiveType, isCovariant: boolean): boolean => {
      // The runtime's record of a local or of a struct field may have the stand-in of shared code for any class.
      if (isShared(a) || isShared(b)) return !types.isValueType(a) && !types.isValueType(b);
      if (mayVary && isCovariant && !types.isValueType(b)) return this.distance(b, a, inferred) !== undefined;
      return this.unify(a, b, inferred);
    };
    if (wanted.kind === 'array' && actual.kind === 'array')
      return wanted.rank === actual.rank && matches(wanted.element, actual.element, true);
    if (wanted.kind !== 'class' || actual.kind !== 'class' || !isSameDefinition(wanted, actual)) return false;
    return (
      wanted.arguments.length === actual.arguments.length &&
      wanted.arguments.every((each, index) =>
        matches(each, actual.arguments[index], wanted.metadata.isCovariant(wanted.token, index)),
      )
    );
  }
}

export function substituted(type: LiveType, inferred: Inferred): LiveType {
  if (type.kind === 'variable') return inferred.at(type.index) ?? type;
  if (type.kind === 'array') return { ...type, element: substituted(type.element, inferred) };
  if (type.kind === 'other') return type;
  return { ...type, arguments: type.arguments.map((each) => substituted(each, inferred)) };
}

export function nullableOf(type: LiveType): LiveType | undefined {
  return type.kind === 'class' && type.name === 'System.Nullable`1' ? type.arguments.at(0) : undefined;
}

function isShared(type: LiveType): boolean {
  return type.kind === 'other' && type.name === SHARED;
}

function encoded(number: Numeric): Buffer {
  const bytes = Buffer.alloc(DECIMAL_SIZE);
  if (isInteger(number)) {
    bytes.writeBigUInt64LE(BigInt.asUintN(64, number.value));
    return bytes.subarray(0, bitsOf(number.type) / 8);
  }
  if (number.type !== 'decimal')
    return bytes.subarray(
      0,
      number.type === 'float' ? bytes.writeFloatLE(number.value) : bytes.writeDoubleLE(number.value),
    );
  // A decimal is its sign and scale, the high 32 bits of its size, and the low 64.
  const { units, scale } = number.value;
  const size = units < 0n ? -units : units;
  bytes.set([0, 0, scale, units < 0n ? 0x80 : 0]);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, size), bytes.writeUInt32LE(Number(size >> 64n), 4));
  return bytes;
}
