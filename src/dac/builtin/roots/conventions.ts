// Where each platform's calling convention puts a call's arguments.
import { WORD_64 } from '../../../common/sizes.js';
import { type CallShape, type Part, scalar, type Shape } from './argument-shapes.js';
import { X86_WORD } from '../../../images/gc-info/x86/header.js';

const SYSTEM_V = { integerRegisters: 6, floatRegisters: 8, largestInRegisters: 16 };
const WINDOWS_SIZES_BY_VALUE = [1, 2, 4, 8];
const ARM64 = { registers: 8, largestInRegisters: 16, mostFloatMembers: 4, resultRegister: -1 };

const X86_SIZES_IN_EAX = [1, 2, 4];
export const X86_ARGUMENT_REGISTERS = 2;

/** A word of an argument. */
export interface PlacedArgument {
  /** The saved argument registers, or the arguments on the stack; and the distance in bytes from their start. */
  readonly area: 'registers' | 'stack';
  readonly offset: number;
  readonly kind: Part['kind'];
}

/** `resultBuffer`: what the pointer through which a large result is returned counts as. */
type Convention = (call: CallShape, resultBuffer: Part['kind']) => PlacedArgument[];

export const CONVENTIONS: Partial<Record<string, Convention>> = {
  'linux x64': placeSystemV,
  'windows x64': placeWindows,
  'linux arm64': placeArm64,
  'windows x86': (call, resultBuffer) => layOutX86(call, resultBuffer).placed,
};

function inOrder({ self, hasGenericContext, parameters }: CallShape, resultBuffer?: Part['kind']): Shape[] {
  return [
    ...(self ? [self] : []),
    ...(resultBuffer ? [scalar(resultBuffer, WORD_64)] : []),
    ...(hasGenericContext ? [scalar('context', WORD_64)] : []),
    ...parameters,
  ];
}

function laidAt(area: PlacedArgument['area'], start: number, { parts }: Shape): PlacedArgument[] {
  return parts.map(({ offset, kind }) => ({ area, offset: start + offset, kind }));
}

function placeSystemV(call: CallShape, resultBuffer: Part['kind']): PlacedArgument[] {
  let [integers, floats, stack] = [0, 0, 0];
  return inOrder(call, registerClasses(call.result) ? undefined : resultBuffer).flatMap((shape): PlacedArgument[] => {
    const classes = registerClasses(shape);
    const countOf = (wanted: string, end?: number): number =>
      classes?.slice(0, end).filter((is) => is === wanted).length ?? 0;
    const fits =
      integers + countOf('integer') <= SYSTEM_V.integerRegisters &&
      floats + countOf('float') <= SYSTEM_V.floatRegisters;
    // A struct is never split: unless all of it fits in registers, all of it goes on the stack.
    if (!classes || !fits) {
      stack += shape.size;
      return laidAt('stack', stack - shape.size, shape);
    }
    const first = integers;
    integers += countOf('integer');
    floats += countOf('float');
    return shape.parts.map(({ offset, kind }) => ({
      area: 'registers',
      offset: (first + countOf('integer', Math.floor(offset / WORD_64))) * WORD_64,
      kind,
    }));
  });
}

/** The kind of register for each eight bytes; undefined for a value that is passed in memory. */
function registerClasses({ size, parts, hasVector }: Shape): ('integer' | 'float')[] | undefined {
  if (size > SYSTEM_V.largestInRegisters || hasVector || parts.length === 0) return undefined;
  return Array.from({ length: size / WORD_64 }, (_, index) => {
    const inside = parts.filter(({ offset }) => Math.floor(offset / WORD_64) === index);
    return inside.length > 0 && inside.every(({ kind }) => kind === 'float') ? 'float' : 'integer';
  });
}

/** Each argument takes one word, and the four registers are saved just below the rest. */
function placeWindows(call: CallShape, resultBuffer: Part['kind']): PlacedArgument[] {
  const isByValue = ({ exactSize }: Shape): boolean => WINDOWS_SIZES_BY_VALUE.includes(exactSize);
  return inOrder(call, isByValue(call.result) ? undefined : resultBuffer).flatMap((shape, index) =>
    laidAt('registers', index * WORD_64, isByValue(shape) ? shape : scalar('interior', WORD_64)),
  );
}

function placeArm64(call: CallShape, resultBuffer: Part['kind']): PlacedArgument[] {
  const isByAddress = (shape: Shape): boolean => shape.size > ARM64.largestInRegisters && floatMembers(shape) === 0;
  const used = { integer: 0, float: 0 };
  let stack = 0;
  const placed = inOrder(call).flatMap((declared) => {
    const shape = isByAddress(declared) ? scalar('interior', WORD_64) : declared;
    const bank = floatMembers(shape) > 0 ? 'float' : 'integer';
    const first = used[bank];
    // Once an argument has not fitted, no later one takes a register of that kind.
    used[bank] += floatMembers(shape) || shape.size / WORD_64;
    if (used[bank] <= ARM64.registers) return bank === 'float' ? [] : laidAt('registers', first * WORD_64, shape);
    stack += shape.size;
    return laidAt('stack', stack - shape.size, shape);
  });
  if (!isByAddress(call.result)) return placed;
  // x8 is saved just below x0.
  return [...laidAt('registers', ARM64.resultRegister * WORD_64, scalar(resultBuffer, WORD_64)), ...placed];
}

/**
 * The first two arguments that are integers or references go in ecx and edx, and the others are pushed in their order.
 * The hidden argument of shared generic code comes last.
 */
export function layOutX86(
  { self, result, hasGenericContext, parameters }: CallShape,
  resultBuffer: Part['kind'],
): { placed: PlacedArgument[]; stackBytes: number } {
  const returnsInBuffer = result.isStruct && !X86_SIZES_IN_EAX.includes(result.exactSize);
  const shapes = [
    ...(self ? [self] : []),
    ...(returnsInBuffer ? [scalar(resultBuffer, X86_WORD)] : []),
    ...parameters,
    ...(hasGenericContext ? [scalar('context', X86_WORD)] : []),
  ];
  // A struct takes a register only if it wraps one integer of that size.
  const fitsRegister = ({ exactSize, parts, isStruct }: Shape): boolean =>
    exactSize === X86_WORD &&
    parts.length === 1 &&
    (isStruct ? parts[0].kind === 'integer' : parts[0].kind !== 'float');
  const inRegisters = shapes.filter(fitsRegister).slice(0, X86_ARGUMENT_REGISTERS);
  const placed = inRegisters.flatMap((shape, index) =>
    laidAt('registers', (X86_ARGUMENT_REGISTERS - 1 - index) * X86_WORD, shape),
  );
  let stackBytes = 0;
  for (const shape of shapes.filter((each) => !inRegisters.includes(each)).reverse()) {
    placed.push(...laidAt('stack', stackBytes, shape));
    stackBytes += shape.size;
  }
  return { placed, stackBytes };
}

/** How many float registers a value takes that is a few floats or vectors of one size; else 0. */
function floatMembers({ floatSizes }: Shape): number {
  const isUniform = floatSizes?.every((size) => size === floatSizes[0]);
  return floatSizes && isUniform && floatSizes.length <= ARM64.mostFloatMembers ? floatSizes.length : 0;
}
