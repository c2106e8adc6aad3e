// What is read once for each object is held in constants, since a lookup by name would slow the hot loops. These
// layouts are the same on every runtime, and depend only on the size of a pointer.

/** From vm/object.h. The offset of an object's header from its address, which is that of its method table pointer. */
export const OBJECT_HEADER = -4;

/** An array that is no vector has a length and a lower bound for each dimension in its base size. */
export const BOUNDS_PER_DIMENSION = 8;

/** From gc/gcpriv.h. The large and pinned heaps align their objects for a double, in a 32-bit process too. */
export const LARGE_OBJECT_ALIGNMENT = 8;

/** From vm/object.h, gc/gcdesc.h and vm/clrex.h. Offsets count from an object's address. */
export interface ObjectLayout {
  readonly pointerSize: 4 | 8;
  readonly fields: number;
  /** The length of an array or a string. */
  readonly length: number;
  readonly characters: number;
  /** A vector's elements, or the lengths and lower bounds that come before those of any other array. */
  readonly arrayData: number;
  /** Every object's address is a multiple of this. The GC keeps marks in as many low bits of the method table pointer. */
  readonly alignment: number;
  /** The size of the smallest object, which is also the base size of a vector. */
  readonly smallest: number;
  /** What an object's size counts beyond its fields: the header and the method table pointer. */
  readonly overhead: number;
  /** What a string's size counts beyond its characters. */
  readonly stringBaseSize: number;
  /** Offsets from the method table of its map of references, which grows downward. */
  readonly gcDesc: Readonly<Record<'seriesCount' | 'firstOffset' | 'firstSize' | 'seriesSize', number>>;
  /** A collection that plans its moves writes each dead run's length this far before the next live object. */
  readonly deadLengthBefore: number;
  /** An exception keeps its trace in a byte[]: a header that starts with a count, then an element for each frame. */
  readonly traceHeaderSize: number;
  readonly traceHeaderSizeBefore9: number;
  readonly traceElement: Readonly<Record<'size' | 'ip' | 'sp' | 'methodDesc' | 'flags', number>>;
}

function layoutFor(word: 4 | 8): ObjectLayout {
  return {
    pointerSize: word,
    fields: word,
    length: word,
    characters: word + 4,
    arrayData: 2 * word,
    alignment: word,
    smallest: 3 * word,
    overhead: 2 * word,
    stringBaseSize: 2 * word + 6,
    gcDesc: { seriesCount: -word, firstOffset: -2 * word, firstSize: -3 * word, seriesSize: 2 * word },
    deadLengthBefore: 4 * word,
    traceHeaderSize: 8 + word,
    traceHeaderSizeBefore9: 2 * word,
    traceElement: { size: 4 * word, ip: 0, sp: word, methodDesc: 2 * word, flags: 3 * word },
  };
}

const LAYOUTS = { 4: layoutFor(4), 8: layoutFor(8) };

export function objectLayoutOf({ pointerSize }: { readonly pointerSize: 4 | 8 }): ObjectLayout {
  return LAYOUTS[pointerSize];
}
