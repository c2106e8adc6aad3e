import type { Address } from '../../../common/hex.js';
import type { Memory } from '../../../minidump/memory.js';
import { damagedGcInfo } from '../bit-reader.js';

const MORE = 0x80;
const NEGATIVE = 0x40;
const LONGEST_NUMBER = 5;
/** No method has more GC info, so damage cannot lead the reader through the whole dump. */
const LONGEST_INFO = 1 << 22;

export type GcInfoMemory = Pick<Memory, 'u8'>;

/** Reads the GC info of x86, whose numbers have seven bits in each byte, the highest first. */
export class ByteReader {
  private readonly end: Address;

  constructor(
    private readonly memory: GcInfoMemory,
    public position: Address,
  ) {
    this.end = position + LONGEST_INFO;
  }

  byte(): number {
    if (this.position >= this.end) throw damagedGcInfo();
    return this.memory.u8(this.position++);
  }

  u32(): number {
    return (this.byte() | (this.byte() << 8) | (this.byte() << 16) | (this.byte() << 24)) >>> 0;
  }

  unsigned(): number {
    const first = this.byte();
    return this.continued(first, first & ~MORE);
  }

  signed(): number {
    const first = this.byte();
    const size = this.continued(first, first & (NEGATIVE - 1));
    return first & NEGATIVE ? -size : size;
  }

  private continued(first: number, start: number): number {
    let value = start;
    for (let last = first, length = 1; last & MORE; length++) {
      if (length === LONGEST_NUMBER) throw damagedGcInfo();
      last = this.byte();
      value = value * MORE + (last & ~MORE);
    }
    return value;
  }
}
