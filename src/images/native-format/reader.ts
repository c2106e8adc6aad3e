// NativeFormat, the encoding of the tables and metadata that the AOT compiler writes into a program.
import { DataError } from '../../common/errors.js';

const LONGEST_NUMBER = 5;

export class NativeReader {
  constructor(
    readonly bytes: Buffer,
    public at = 0,
  ) {}

  /** Steps over some bytes, and gives where they start. */
  take(length: number): number {
    if (!(this.at >= 0 && this.at + length <= this.bytes.length)) throw damagedTables();
    this.at += length;
    return this.at - length;
  }

  u8(): number {
    return this.bytes[this.take(1)];
  }

  i32(): number {
    return this.bytes.readInt32LE(this.take(4));
  }

  /** The low one bits of the first byte count the bytes that follow. */
  signed(): number {
    const first = this.bytes[this.at];
    let length = 1;
    while (first & (1 << (length - 1))) length++;
    if (length > LONGEST_NUMBER) throw damagedTables();
    const start = this.take(length);
    return length === LONGEST_NUMBER
      ? this.bytes.readInt32LE(start + 1)
      : this.bytes.readIntLE(start, length) >> length;
  }

  unsigned(): number {
    const start = this.at;
    const value = this.signed();
    const length = this.at - start;
    return length === LONGEST_NUMBER ? value >>> 0 : value & ((1 << (7 * length)) - 1);
  }

  /** A length, and that many bytes. */
  blob(): Buffer {
    return this.bytes.subarray(this.take(this.unsigned()), this.at);
  }

  /** A count, and that many numbers. */
  list(): number[] {
    const numbers: number[] = [];
    for (let count = this.unsigned(); count > 0; count--) numbers.push(this.unsigned());
    return numbers;
  }

  skipNumbers(count: number): this {
    for (let left = count; left > 0; left--) this.signed();
    return this;
  }
}

/** A reader for each entry of a hash table. The buckets follow each other, so only their outer bounds are needed. */
export function* hashTableEntries(table: Buffer): Generator<NativeReader> {
  if (table.length === 0) return;
  const [bucketCount, width] = [2 ** (table[0] >> 2), 1 << (table[0] & 3)];
  if (width > 4 || 1 + (bucketCount + 1) * width > table.length) throw damagedTables();
  const [start, end] = [0, bucketCount].map((bucket) => 1 + table.readUIntLE(1 + bucket * width, width));
  for (const reader = new NativeReader(table, start); reader.at < end;) {
    const position = reader.take(1) + 1;
    yield new NativeReader(table, position + reader.signed());
  }
}

export function damagedTables(): DataError {
  return new DataError("the program's tables of types and methods are damaged");
}
