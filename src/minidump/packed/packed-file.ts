import { isZlibDataError, OpenError } from '../../common/errors.js';
import type { Packing } from '../file-kinds.js';
import { readFileInto } from '../range-memory.js';

const CHUNK_SIZE = 256 * 1024;

/**
 * Whether a library for a packed format refused its input. They say so with a bare Error. A package that does not load,
 * a wrong call or a lack of memory has a code or a class of its own, and is no fault of the file.
 */
export function isRefusal(error: unknown): error is Error {
  return isZlibDataError(error) || (error instanceof Error && error.constructor === Error && !('code' in error));
}

/** An open file that holds a packed dump. */
export class PackedFile {
  constructor(
    readonly path: string,
    readonly packing: Packing,
    private readonly descriptor: number,
    readonly size: number,
    private readonly onRead: (position: number) => void,
  ) {}

  *chunks(start = 0, end = this.size): Generator<Buffer> {
    for (let position = start; position < end;) {
      const chunk = Buffer.allocUnsafe(Math.min(CHUNK_SIZE, end - position));
      const count = readFileInto(this.descriptor, position, chunk);
      if (count === 0) return;
      position += count;
      this.onRead(position);
      yield chunk.subarray(0, count);
    }
  }

  damaged(reason: string): OpenError {
    return new OpenError(`${this.path} is a damaged ${this.packing} file: ${reason}`);
  }
}
