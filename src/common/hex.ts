/** A place in the dumped process. User-space addresses fit in a double's 53 bits. */
export type Address = number;

const FOUR_GIB = 2 ** 32;

/** Lower-case hex digits with no prefix, zero-padded to `width`. */
export function hex(value: number | bigint, width = 0): string {
  if (typeof value === 'bigint' || value < FOUR_GIB) return value.toString(16).padStart(width, '0');
  // Two halves, because V8 formats large doubles in base 16 several times more slowly.
  const low = (value % FOUR_GIB).toString(16).padStart(8, '0');
  return (Math.floor(value / FOUR_GIB).toString(16) + low).padStart(width, '0');
}

/** The `0x…` form that messages and JSON use. */
export function prefixedHex(value: number | bigint): string {
  return `0x${hex(value)}`;
}

/** Rounds up to a multiple of `alignment`; bit operators would cut an address to 32 bits. */
export function alignUp(value: number, alignment: number): number {
  return Math.ceil(value / alignment) * alignment;
}

export function alignDown(value: number, alignment: number): number {
  return value - (value % alignment);
}
