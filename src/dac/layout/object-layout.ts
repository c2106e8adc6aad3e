// What is read once for each object is held in constants, since a lookup by name would slow the hot loops. These
// layouts are the same on every 64-bit runtime, and only there.
import { WORD_64 } from '../../common/sizes.js';

/** From vm/object.h. Offsets from an object's address, which is that of its method table pointer. */
export const ObjectLayout = {
  header: -4,
  fields: 8,
  /** The length of an array or a string. */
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
/** What a string's size counts beyond its characters. */
export const STRING_BASE_SIZE = 22;
/** An array that is no vector has a length and a lower bound for each dimension in its base size. */
export const ArrayBaseSize = { vector: 24, perDimension: 8 } as const;

/** From vm/frozenobjectheap.cpp. Only the first object's header comes before that object in a frozen segment. */
export const FROZEN_SEGMENT_FIRST_OBJECT = WORD_64;

/** From gc/gcdesc.h. Offsets from the method table of its map of references, which grows downward. */
export const GcDesc = { seriesCount: -8, firstOffset: -16, firstSize: -24, seriesSize: 16 } as const;
/** For an array of structs, the map has these items in place of series. */
export const GcDescItem = { pointers: 0, skip: 4, size: 8 } as const;

/** From gc/gcpriv.h. A collection that plans its moves writes each dead run's length this far before the next live object. */
export const DEAD_LENGTH_BEFORE = 32;

/** From vm/object.h and vm/clrex.h. An exception keeps its trace in a byte[]: a header, then an element for each frame. */
export const StackTraceHeader = { size: 16, count: 0 } as const;
export const StackTraceElement = { size: 32, ip: 0, sp: 8, methodDesc: 16, flags: 24 } as const;
