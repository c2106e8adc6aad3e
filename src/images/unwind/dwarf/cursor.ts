import { DataError } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import type { Memory } from '../../../minidump/memory.js';

/** DW_EH_PE: the low four bits give a pointer's form, and the next three what it counts from. */
export const Encoding = { absolute: 0, signed32: 0x0b, fromHere: 0x10, fromData: 0x30, omitted: 0xff } as const;
const [FORM_MASK, ORIGIN_MASK] = [0x0f, 0x70];
const LONGEST_LEB = 10;

/** Reads DWARF's values one after another, and never past `end`. */
export class Cursor {
  constructor(
    private readonly memory: Memory,
    public at: Address,
    readonly end = Infinity,
  ) {}

  get isDone(): boolean {
    return this.at >= this.end;
  }

  /** Steps over some bytes, and gives where they start. */
  take(length: number): Address {
    if (length < 0 || this.at + length > this.end) throw this.damaged();
    this.at += length;
    return this.at - length;
  }

  /** The next bytes, as a cursor of their own. */
  part(length: number): Cursor {
    return new Cursor(this.memory, this.take(length), this.at);
  }

  copy(): Cursor {
    return new Cursor(this.memory, this.at, this.end);
  }

  u8(): number {
    return this.memory.u8(this.take(1));
  }

  fixed(size: number, isSigned = false): bigint {
    const value = Buffer.concat([this.memory.bytes(this.take(size), size)], 8).readBigUInt64LE();
    return isSigned ? BigInt.asIntN(size * 8, value) : value;
  }

  unsigned(): number {
    return this.leb(false);
  }

  signed(): number {
    return this.leb(true);
  }

  text(): string {
    const text = this.memory.terminatedUtf8(this.at);
    this.take(Buffer.byteLength(text) + 1);
    return text;
  }

  /** An indirect pointer is not followed: only personality routines have one, and those are skipped. */
  pointer(encoding: number, data?: Address): Address {
    const origin = { 0: 0, [Encoding.fromHere]: this.at, [Encoding.fromData]: data }[encoding & ORIGIN_MASK];
    if (origin === undefined) throw this.damaged();
    return origin + this.number(encoding);
  }

  /** A value in the form that a pointer encoding gives. */
  number(encoding: number): number {
    const [form, isSigned] = [encoding & FORM_MASK & 7, (encoding & 8) !== 0];
    if (form > 4) throw this.damaged();
    return form === 1 ? this.leb(isSigned) : Number(this.fixed(form === 0 ? 8 : 2 ** (form - 1), isSigned));
  }

  damaged(): DataError {
    return new DataError(`the unwind data at ${prefixedHex(this.at)} is damaged`);
  }

  private leb(isSigned: boolean): number {
    let value = 0n;
    for (let count = 1; count <= LONGEST_LEB; count++) {
      const byte = this.u8();
      value |= BigInt(byte & 0x7f) << BigInt(7 * (count - 1));
      // An assembler writes a negative offset as a large unsigned one.
      if (byte < 0x80) return Number(BigInt.asIntN(isSigned ? Math.min(7 * count, 64) : 64, value));
    }
    throw this.damaged();
  }
}
