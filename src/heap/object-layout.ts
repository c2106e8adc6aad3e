import { WORD_64 } from '../common/sizes.js';

/** Offsets from an object's address, which is that of its method table pointer. The same on every 64-bit runtime. */
export const ObjectLayout = {
  header: -4,
  fields: 8,
  /** Of an array or a string. */
  length: 8,
  characters: 12,
  /** A vector's elements, or the lengths and lower bounds that come before those of any other array. */
  arrayData: 16,
} as const;

export const OBJECT_ALIGNMENT = WORD_64;
export const SMALLEST_OBJECT = 3 * WORD_64;
/** The GC keeps marks in the low bits of the method table pointer. */
export const MARK_BITS = 7;
/** What an object's size counts beyond its fields: the header and the method table pointer. */
export const OBJECT_OVERHEAD = 2 * WORD_64;
