import { OpenError } from '../common/errors.js';
import { LIMITS } from '../common/limits.js';
import type { Dump, MemoryRange } from './dump.js';
import { readFileInto } from './range-memory.js';

export type Listed = 'ranges' | 'threads' | 'modules' | 'mappings' | 'streams';

/** The file ends inside the headers without which nothing can be read. */
export class CutHeadersError extends OpenError {}

/** What the reader of a format finds in the file. */
export type DumpContents = Omit<Dump, 'path' | 'ranges' | 'memory' | 'fileDescriptor' | 'truncation' | 'close'> & {
  /** In the file's order, overlaps and all. */
  readonly listedRanges: readonly MemoryRange[];
};

/** Reads a dump's headers, and keeps track of how long they say the file is. */
export class DumpFile {
  expectedSize = 0;
  private headerBytes = 0;

  constructor(
    readonly path: string,
    readonly descriptor: number,
    readonly size: number,
  ) {}

  /** Notes that the headers place data here. */
  expect(offset: number, length: number): void {
    if (length > 0) this.expectedSize = Math.max(this.expectedSize, offset + length);
  }

  /** As much of these bytes as the file holds. */
  available(offset: number, length: number): Buffer {
    this.expect(offset, length);
    const held = Math.max(0, Math.min(length, this.size - offset));
    this.headerBytes += held;
    if (this.headerBytes > LIMITS.headerBytes)
      throw this.damaged(`its headers take more than ${LIMITS.headerBytes / 2 ** 20} MB`);
    const bytes = Buffer.allocUnsafe(held);
    return bytes.subarray(0, readFileInto(this.descriptor, offset, bytes));
  }

  /** Bytes without which nothing can be read. */
  required(offset: number, length: number): Buffer {
    const bytes = this.available(offset, length);
    if (bytes.length === length) return bytes;
    throw new CutHeadersError(
      `${this.path} is truncated: it has ${this.size} bytes, and its headers alone need ${offset + length}`,
    );
  }

  checkCount(kind: Listed, count: number): void {
    if (count > LIMITS[kind]) throw this.damaged(`it lists ${count} ${kind}, and the limit is ${LIMITS[kind]}`);
  }

  damaged(reason: string): OpenError {
    return new OpenError(`${this.path} is damaged: ${reason}`);
  }
}

/** Up to `count` fixed-size records: those that are whole. */
export function records(bytes: Buffer, size: number, count = Infinity): Buffer[] {
  const length = Math.min(count, Math.floor(bytes.length / size));
  return Array.from({ length }, (_, index) => bytes.subarray(index * size, (index + 1) * size));
}
