import type { Address } from '../../../common/hex.js';
import type { Memory } from '../../../minidump/memory.js';

const BUCKET_SIZE = 32;
const BUCKETS_PER_WORD = 8;
const WORD_SPAN = BUCKET_SIZE * BUCKETS_PER_WORD;
const WORD_SIZE = 4;
const CODE_ALIGNMENT = 4;
const NIBBLE = 0xf;
const FIRST_POINTER_NIBBLE = 9;
/** Before .NET 10 a long method leaves its words empty, so the search goes back this far: 16 MB of code. */
const LONGEST_SEARCH = 1 << 16;

/**
 * Where the last block at or before `offset` starts in a code heap. A word has a nibble for each of eight buckets, the
 * highest first; a word that one method covers whole may hold that method's offset instead.
 */
export function blockStart(memory: Memory, map: Address, offset: number): number | undefined {
  const last = Math.floor(offset / WORD_SPAN);
  for (let index = last; index >= Math.max(0, last - LONGEST_SEARCH); index--) {
    let word = memory.u32(map + index * WORD_SIZE);
    const low = word & NIBBLE;
    if (low >= FIRST_POINTER_NIBBLE) return word - low + (low - FIRST_POINTER_NIBBLE) * CODE_ALIGNMENT;
    for (let bucket = BUCKETS_PER_WORD - 1; word !== 0; bucket--, word >>>= 4) {
      if ((word & NIBBLE) === 0) continue;
      const start = index * WORD_SPAN + bucket * BUCKET_SIZE + ((word & NIBBLE) - 1) * CODE_ALIGNMENT;
      if (start <= offset) return start;
    }
  }
  return undefined;
}
