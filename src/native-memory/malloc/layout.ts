// The structures of glibc's malloc on 64-bit targets, from malloc/malloc.c and malloc/arena.c. Distributions have
// carried fields back into older versions, so a layout is chosen by what fits the memory, and never by version.

/** struct malloc_chunk. The program's block begins at `block`, where a free chunk keeps its links. */
export const Chunk = { previousSize: 0, size: 8, block: 16, forward: 16, backward: 24 } as const;
/** The low bits of a chunk's size. */
export const ChunkFlag = { previousInUse: 1, mapped: 2, otherArena: 4, all: 7 } as const;
export const CHUNK_ALIGNMENT = 16;
export const SMALLEST_CHUNK = 32;
/** A block in an arena also uses the `previousSize` of the next chunk, so only one word of its chunk is lost. */
export const CHUNK_OVERHEAD = 8;
/** Since 2.43, a mapped chunk ends this far before its mapping does, and its block has the size that it would have in an arena. */
export const MAPPED_TAIL = 16;
/** The size of the false chunks that close a range of an arena. */
export const FENCEPOST = 16;

/** The start of struct malloc_state. */
export const ArenaHead = { mutex: 0, flags: 4 } as const;
export const NONCONTIGUOUS_FLAG = 2;
/** Where the bins lie in malloc_state: from 2.27, before 2.27, and from 2.43, which has no fast bins. */
export const BINS_OFFSETS = [112, 104, 24] as const;
/** The other fields of malloc_state, counted from its bins. */
export const FromBins = { fastBins: -96, top: -16, lastBin: 2016, next: 2048, afterNextFree: 2064 } as const;
export const BIN_COUNT = 127;
export const BIN_SIZE = 16;
export const FAST_BIN_COUNT = 10;

/** struct heap_info, which begins each heap of an arena other than the main one. */
export const HeapInfo = { arena: 0, size: 16 } as const;
/** sizeof(heap_info), before 2.35 and since. An arena follows that of its first heap. */
export const HEAP_INFO_SIZES = [32, 48];
/** HEAP_MAX_SIZE, which is also a heap's alignment. With glibc.malloc.hugetlb=2, it is four huge pages. */
export const HEAP_SPANS = [2 ** 26, 2 ** 23, 2 ** 32] as const;

/** The start of struct malloc_par. */
export const Settings = { mapThreshold: 16, arenaTest: 24, arenaMax: 32 } as const;
/** The rest of malloc_par, which are n_mmaps, mmapped_mem, sbrk_base and their neighbours: from 2.35, from 2.24, and before. */
export const PARAMETER_LAYOUTS = [
  { count: 60, mostCount: 68, isThresholdFixed: 72, bytes: 80, mostBytes: 88, firstAddress: 96 },
  { count: 40, mostCount: 48, isThresholdFixed: 52, bytes: 56, mostBytes: 64, firstAddress: 72 },
  { count: 40, mostCount: 48, isThresholdFixed: 52, bytes: 56, mostBytes: 64, firstAddress: 80 },
] as const;

/** tcache_perthread_struct, which is itself a block: from 2.30, from 2.26, and from 2.42, which counts the free slots. */
export const THREAD_CACHE_LAYOUTS = [
  { blockSize: 648, countSize: 2, entries: 128, countsDown: false },
  { blockSize: 584, countSize: 1, entries: 64, countsDown: false },
  { blockSize: 760, countSize: 2, entries: 152, countsDown: true },
] as const;
/** The bins for small blocks. The further bins of 2.42 are empty unless a setting asks for them. */
export const THREAD_CACHE_BINS = 64;
