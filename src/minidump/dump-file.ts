import { OpenError } from '../common/errors.js';
import type { Dump, MemoryRange } from './dump.js';
import { readFileInto } from './range-memory.js';

/** The most that a dump may list. Each is far above what a real process has. */
export const LIMITS = { ranges: 4_000_000, threads: 100_000, modules: 100_000, mappings: 1_000_000, streams: 100_000 };
const MOST_HEADER_BYTES = 512 * 2 ** 20;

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
    private readonly descriptor: number,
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
    if (this.headerBytes > MOST_HEADER_BYTES) throw this.damaged('its headers take more than 512 MB');
    const bytes = Buffer.allocUnsafe(held);
    return bytes.subarray(0, readFileInto(this.descriptor, offset, bytes));
  }

  /** Bytes without which nothing can be read. */
  required(offset: number, length: number): Buffer {
    const bytes = this.available(offset, length);
    if (bytes.length === length) return bytes;
    throw new OpenError(
      `${this.path} is truncated: it has ${this.size} bytes, and its headers alone need ${offset + length}`,
    );
  }

  checkCount(kind: keyof typeof LIMITS, count: number): void {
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
