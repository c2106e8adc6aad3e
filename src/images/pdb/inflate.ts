import { inflateRawSync } from 'node:zlib';
import { DataError, isZlibDataError } from '../../common/errors.js';
import { LIMITS } from '../../common/limits.js';

/** Inflates raw deflate data that is said to hold `size` bytes. `what` names it in the error. */
export function inflateExactly(compressed: Buffer, size: number, what: string): Buffer {
  const damaged = new DataError(`${what} is damaged: it does not inflate to its recorded size`);
  if (size > LIMITS.inflatedBytes) throw damaged;
  let content: Buffer;
  try {
    content = inflateRawSync(compressed, { maxOutputLength: Math.max(size, 1) });
  } catch (error) {
    const isTooLong = (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
    throw isTooLong || isZlibDataError(error) ? damaged : error;
  }
  if (content.length !== size) throw damaged;
  return content;
}
