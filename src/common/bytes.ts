import { hex } from './hex.js';

const FOUR_GIB = 2 ** 32;

/** A little-endian address, offset or size. A value above 2^53 comes back rounded. */
export function readWord(bytes: Buffer, offset: number, size: 4 | 8): number {
  const low = bytes.readUInt32LE(offset);
  return size === 4 ? low : low + bytes.readUInt32LE(offset + 4) * FOUR_GIB;
}

/** UTF-8 text up to the first zero byte, or to the end. */
export function terminatedText(bytes: Buffer): string {
  const end = bytes.indexOf(0);
  return bytes.toString('utf8', 0, end < 0 ? bytes.length : end);
}

/** A stored GUID as 32 hex digits in their printed order, which is how symbol servers spell it. */
export function guidDigits(bytes: Buffer, offset: number): string {
  return (
    hex(bytes.readUInt32LE(offset), 8) +
    hex(bytes.readUInt16LE(offset + 4), 4) +
    hex(bytes.readUInt16LE(offset + 6), 4) +
    bytes.toString('hex', offset + 8, offset + 16)
  );
}
