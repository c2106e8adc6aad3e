import { BlobReader } from './blob-reader.js';

const PROLOG = 0x0001;
const NULL_STRING = 0xff;

/** The first argument of an attribute whose constructor takes a string or a Type there; undefined for null. */
export function firstStringArgument(value: Buffer): string | undefined {
  const reader = new BlobReader(value, 'the custom attribute');
  if (reader.u16() !== PROLOG) throw reader.damaged('it has no prolog');
  return reader.peek() === NULL_STRING ? undefined : reader.bytes(reader.unsigned()).toString('utf8');
}
