// Where the System V convention for x64 puts a call's arguments.
import { POINTER_SIZE } from '../structs.js';
import { type CallShape, type Part, scalar, type Shape } from './argument-shapes.js';

const INTEGER_REGISTERS = 6;
const FLOAT_REGISTERS = 8;
const LARGEST_IN_REGISTERS = 16;

/** An argument that may hold a reference. */
export interface PlacedArgument {
  /** The saved argument registers, or the arguments on the stack; and the distance in bytes from their start. */
  readonly area: 'registers' | 'stack';
  readonly offset: number;
  readonly isInterior: boolean;
}

/** `resultBuffer`: what the pointer through which a large result is returned counts as. */
export function placeSystemV(call: CallShape, resultBuffer: Part['kind']): PlacedArgument[] {
  const shapes = [
    ...(call.self ? [call.self] : []),
    ...(registerClasses(call.result) ? [] : [scalar(resultBuffer)]),
    ...(call.hasGenericContext ? [scalar('integer')] : []),
    ...call.parameters,
  ];
  const placed: PlacedArgument[] = [];
  const place = (area: PlacedArgument['area'], offset: number, { kind }: Part): void => {
    if (kind === 'reference' || kind === 'interior') placed.push({ area, offset, isInterior: kind === 'interior' });
  };

  let [integers, floats, stack] = [0, 0, 0];
  for (const shape of shapes) {
    const classes = registerClasses(shape);
    const countOf = (wanted: string, end?: number): number =>
      classes?.slice(0, end).filter((is) => is === wanted).length ?? 0;
    // A struct is never split: unless all of it fits in registers, all of it goes on the stack.
    if (classes && integers + countOf('integer') <= INTEGER_REGISTERS && floats + countOf('float') <= FLOAT_REGISTERS) {
      for (const part of shape.parts) {
        place(
          'registers',
          (integers + countOf('integer', Math.floor(part.offset / POINTER_SIZE))) * POINTER_SIZE,
          part,
        );
      }
      integers += countOf('integer');
      floats += countOf('float');
    } else {
      for (const part of shape.parts) place('stack', stack + part.offset, part);
      stack += shape.size;
    }
  }
  return placed;
}

/** The kind of register for each eight bytes; undefined for a value that is passed in memory. */
function registerClasses({ size, parts, hasVector }: Shape): ('integer' | 'float')[] | undefined {
  if (size > LARGEST_IN_REGISTERS || hasVector || parts.length === 0) return undefined;
  return Array.from({ length: size / POINTER_SIZE }, (_, index) => {
    const inside = parts.filter(({ offset }) => Math.floor(offset / POINTER_SIZE) === index);
    return inside.length > 0 && inside.every(({ kind }) => kind === 'float') ? 'float' : 'integer';
  });
}
