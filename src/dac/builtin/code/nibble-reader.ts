import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import type { Memory } from '../../../minidump/memory.js';

const MORE = 8;
const MOST_NIBBLES = 11;

/** Numbers of three bits a nibble, the highest first; the low nibble of each byte comes first. */
export class NibbleReader {
  private nibbles = 0;

  constructor(
    private readonly memory: Memory,
    private readonly start: Address,
  ) {}

  /** The first byte that is wholly unread. */
  get next(): Address {
    return this.start + Math.ceil(this.nibbles / 2);
  }

  unsigned(): number {
    let value = 0;
    for (let count = 0; count < MOST_NIBBLES; count++) {
      const nibble = this.memory.u8(this.start + (this.nibbles >>> 1)) >>> ((this.nibbles++ & 1) * 4);
      value = value * MORE + (nibble & (MORE - 1));
      if (!(nibble & MORE)) return value;
    }
    throw damaged();
  }

  signed(): number {
    const value = this.unsigned();
    return value & 1 ? -(value >>> 1) : value >>> 1;
  }
}

export function damaged(): DataError {
  return new DataError("a method's debug info is damaged");
}
