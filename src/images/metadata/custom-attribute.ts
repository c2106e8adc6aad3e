import { BlobReader } from './blob-reader.js';
import type { CustomAttribute } from './records.js';

const PROLOG = 0x0001;
const NULL_STRING = 0xff;
const TUPLE_NAMES = 'System.Runtime.CompilerServices.TupleElementNamesAttribute';

/** The first argument of an attribute whose constructor takes a string or a Type there; undefined for null. */
export function firstStringArgument(value: Buffer): string | undefined {
  return nextString(argumentsOf(value));
}

/** The arguments of an attribute whose constructor takes only 32-bit integers, and which has no named ones. */
export function integerArguments(value: Buffer): number[] {
  const reader = argumentsOf(value);
  const integers: number[] = [];
  while (reader.remaining >= Int32Array.BYTES_PER_ELEMENT) integers.push(reader.u32());
  return integers;
}

/** The names of the tuple elements in the type of a field or a parameter, the outer tuple's first. */
export function tupleElementNames(attributes: readonly CustomAttribute[]): (string | undefined)[] {
  const attribute = attributes.find(({ typeName }) => typeName === TUPLE_NAMES);
  if (!attribute) return [];
  const reader = argumentsOf(attribute.value);
  const count = reader.u32();
  if (count > reader.remaining) throw reader.damaged('it has more names than bytes');
  return Array.from({ length: count }, () => nextString(reader));
}

function argumentsOf(value: Buffer): BlobReader {
  const reader = new BlobReader(value, 'the custom attribute');
  if (reader.u16() !== PROLOG) throw reader.damaged('it has no prolog');
  return reader;
}

function nextString(reader: BlobReader): string | undefined {
  if (reader.peek() !== NULL_STRING) return reader.bytes(reader.unsigned()).toString('utf8');
  reader.u8();
  return undefined;
}
