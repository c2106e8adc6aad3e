import { DataError, MissingMemoryError } from '../common/errors.js';
import type { ByteSource } from '../minidump/memory.js';

/** `flat` is a file's own bytes; `mapped` is an image as a loader lays it out in memory. */
export type ImageLayout = 'flat' | 'mapped';

const LARGEST_BLOCK = 2 ** 30;
const SMALL_BLOCK = 4096;

/** Exactly these bytes, or a DataError. */
export function readExactly(source: ByteSource, position: number, length: number): Buffer {
  if (!(length >= 0 && length <= LARGEST_BLOCK))
    throw new DataError(`an image states an impossible size of ${length} bytes`);
  if (position < 0 || !Number.isSafeInteger(position + length))
    throw new DataError('an image states an impossible position');
  // A damaged size must not allocate a large block for bytes that are not there.
  if (length > SMALL_BLOCK) readExactly(source, position + length - 1, 1);
  const bytes = Buffer.allocUnsafe(length);
  const count = source.read(position, bytes);
  if (count < length) throw new MissingMemoryError(position + count);
  return bytes;
}
