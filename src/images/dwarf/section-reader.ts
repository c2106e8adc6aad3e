import { DataError } from '../../common/errors.js';

const LONGEST_LEB = 10;

/** Reads DWARF's values from a section in a buffer. It allocates nothing, since a section may hold millions. */
export class SectionReader {
  constructor(
    readonly bytes: Buffer,
    readonly name: string,
    public at = 0,
  ) {}

  /** Steps over some bytes, and gives where they start. */
  take(length: number): number {
    if (!(length >= 0 && this.at + length <= this.bytes.length)) throw this.damaged();
    this.at += length;
    return this.at - length;
  }

  u8(): number {
    return this.bytes[this.take(1)];
  }

  /** A value above 2^53 comes back rounded. */
  fixed(size: number): number {
    const start = this.take(size);
    let value = 0;
    for (let at = start + size - 1; at >= start; at--) value = value * 256 + this.bytes[at];
    return value;
  }

  unsigned(): number {
    let value = 0;
    for (let count = 0, weight = 1; count < LONGEST_LEB; count++, weight *= 128) {
      const byte = this.u8();
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
    throw this.damaged();
  }

  signed(): number {
    const start = this.at;
    const value = this.unsigned();
    return this.bytes[this.at - 1] & 0x40 ? value - 128 ** (this.at - start) : value;
  }

  text(): string {
    const start = this.take(this.bytes.indexOf(0, this.at) + 1 - this.at || -1);
    return this.bytes.toString('utf8', start, this.at - 1);
  }

  damaged(): DataError {
    return new DataError(`the section ${this.name} of the symbols is damaged`);
  }
}
