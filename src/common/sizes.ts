/** The sizes that a page of a target's memory can have. A dump does not record which one its system used. */
export const PAGE_SIZES = [0x1000, 0x4000, 0x1_0000] as const;
/** Mappings begin and end at multiples of this size on every target. */
export const SMALLEST_PAGE = 0x1000;
export const LARGEST_PAGE = 0x1_0000;

/**
 * The word of x64 and arm64. Only what is bound to those processors uses it: their unwinders, stub decoders and calling
 * conventions. All other code asks `Memory.pointerSize`.
 */
export const WORD_64 = 8;
