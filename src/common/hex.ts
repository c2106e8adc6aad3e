/** A place in the dumped process. User-space addresses fit in a double's 53 bits. */
export type Address = number;

const BYTE_DIGITS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));
const THREE_BYTES = 2 ** 24;

/** Lower-case hex digits with no prefix, zero-padded to `width`. */
export function hex(value: number | bigint, width = 0): string {
  if (typeof value === 'bigint' || !(value >= THREE_BYTES)) return value.toString(16).padStart(width, '0');
  // In parts that are small integers, because V8 formats a double in base 16 several times more slowly.
  const low = value % THREE_BYTES;
  const lowDigits = BYTE_DIGITS[low >> 16] + BYTE_DIGITS[(low >> 8) & 0xff] + BYTE_DIGITS[low & 0xff];
  return (Math.floor(value / THREE_BYTES).toString(16) + lowDigits).padStart(width, '0');
}

/** The `0x…` form that messages and JSON use. An offset back from a null pointer wraps, as it did in the process. */
export function prefixedHex(value: number | bigint): string {
  return `0x${hex(value < 0 ? BigInt.asUintN(64, BigInt(value)) : value)}`;
}

/** Rounds up to a multiple of `alignment`; bit operators would cut an address to 32 bits. */
export function alignUp(value: number, alignment: number): number {
  return Math.ceil(value / alignment) * alignment;
}

export function alignDown(value: number, alignment: number): number {
  return value - (value % alignment);
}
