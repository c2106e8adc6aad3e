import type { MemoryKind } from '../../native-memory/map/ranges.js';
import type { AddressLike } from './values.js';

export type { MemoryKind };

export interface MemoryKindUse {
  readonly kind: MemoryKind;
  /** What the dump holds: `nonZeroBytes` and `zeroBytes` together. */
  readonly bytes: number;
  /** In pages that were resident or in swap. */
  readonly nonZeroBytes: number;
  /** In pages of nothing but zeros, which take memory only if they were written to. */
  readonly zeroBytes: number;
  /** Address space, whether or not the dump holds it. */
  readonly reservedBytes: number;
  /** Null unless the dump has Windows' list of regions. */
  readonly committedBytes: number | null;
}

export interface MemoryRangeUse extends MemoryKindUse {
  readonly start: number;
  readonly end: number;
  /** Which generation, heap, thread or file it is. */
  readonly detail: string;
  /** The free blocks under 64 KB that lie in a range of objects or of malloc's blocks. */
  readonly scatteredFreeBytes: number;
  /** Set for a second view of code, which no total counts: the address of the first view. */
  readonly viewOf: number | undefined;
}

/** What each range of the whole process is used for, as `maddress` shows it. */
export interface MemoryMap {
  /** Every kind, with the most non-zero bytes first. The first call reads the whole dump. */
  kinds(): MemoryKindUse[];
  /** In address order. With a kind, only the ranges that have bytes of that kind, and only those bytes. */
  ranges(kind?: MemoryKind): MemoryRangeUse[];
  /** Undefined if neither the dump nor the runtime tells of the address. */
  kindAt(address: AddressLike): MemoryKind | undefined;
}
