import { DataError } from '../../common/errors.js';

/** A cursor over a blob, with the compressed integers of ECMA-335 II.23.2. Reading past the end throws DataError. */
export class BlobReader {
  offset = 0;

  /** `what` names the blob in errors, as in "the signature". */
  constructor(
    private readonly blob: Buffer,
    private readonly what: string,
  ) {}

  get remaining(): number {
    return this.blob.length - this.offset;
  }

  peek(): number {
    if (this.remaining < 1) throw this.damaged('it ends early');
    return this.blob[this.offset];
  }

  u8(): number {
    return this.blob[this.advance(1)];
  }

  u16(): number {
    return this.blob.readUInt16LE(this.advance(2));
  }

  u32(): number {
    return this.blob.readUInt32LE(this.advance(4));
  }

  bytes(length: number): Buffer {
    return this.blob.subarray(this.advance(length), this.offset);
  }

  unsigned(): number {
    const first = this.peek();
    if (first < 0x80) return this.u8();
    if (first < 0xc0) return this.blob.readUInt16BE(this.advance(2)) & 0x3fff;
    if (first < 0xe0) return this.blob.readUInt32BE(this.advance(4)) & 0x1fffffff;
    throw this.damaged('a number is wrongly encoded');
  }

  /** The sign is rotated into the lowest bit, so its weight depends on the encoded width. */
  signed(): number {
    const start = this.offset;
    const rotated = this.unsigned();
    const width = this.offset - start;
    const signWeight = width === 1 ? 0x40 : width === 2 ? 0x2000 : 0x10000000;
    return (rotated >> 1) - (rotated & 1) * signWeight;
  }

  /** A count, then that many items of at least one byte each. */
  list<T>(item: () => T): T[] {
    const count = this.unsigned();
    const items: T[] = [];
    while (items.length < count) items.push(item());
    return items;
  }

  damaged(reason: string): DataError {
    return new DataError(`${this.what} is damaged: ${reason}`);
  }

  private advance(length: number): number {
    if (length > this.remaining) throw this.damaged('it ends early');
    this.offset += length;
    return this.offset - length;
  }
}
