import { DataError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';

const WIDEST_NUMBER = 48;

/** Reads fields of any width, lowest bit first. */
export class BitReader {
  constructor(
    private readonly memory: Pick<Memory, 'u8'>,
    private readonly start: Address,
    /** In bits from the start. */
    public position = 0,
  ) {}

  at(position: number): BitReader {
    return new BitReader(this.memory, this.start, position);
  }

  flag(): boolean {
    const { position } = this;
    this.position++;
    return ((this.memory.u8(this.start + Math.floor(position / 8)) >>> (position % 8)) & 1) === 1;
  }

  bits(count: number): number {
    if (count > WIDEST_NUMBER) throw damagedGcInfo();
    let value = 0;
    for (let bit = 0; bit < count; bit++) if (this.flag()) value += 2 ** bit;
    return value;
  }

  /** Chunks of `base` bits, each followed by a bit that says whether another comes. */
  unsigned(base: number): number {
    return this.chunks(base).value;
  }

  signed(base: number): number {
    const { value, width } = this.chunks(base);
    return value < 2 ** (width - 1) ? value : value - 2 ** width;
  }

  private chunks(base: number): { value: number; width: number } {
    let [value, width] = [0, 0];
    do {
      if (width > WIDEST_NUMBER) throw damagedGcInfo();
      value += this.bits(base) * 2 ** width;
      width += base;
    } while (this.flag());
    return { value, width };
  }
}

export function damagedGcInfo(): DataError {
  return new DataError("a method's GC info is damaged");
}
