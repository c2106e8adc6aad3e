import { readWord } from '../../common/bytes.js';
import type { Address } from '../../common/hex.js';
import type { Memory } from '../../minidump/memory.js';

type Fields<Pattern extends string> = Pattern extends `${string}<${infer Name}:${string}>${infer Rest}`
  ? Name | Fields<Rest>
  : never;

export type Match<Pattern extends string> = Record<Fields<Pattern> | 'end', number>;

const FIELD = /^<(\w+):([148])>$/;
const LONGEST_STUB = 1024;

/** As many of a stub's bytes as the dump holds. */
export function bytesAt(memory: Memory, address: Address): Buffer {
  const bytes = Buffer.alloc(LONGEST_STUB);
  return bytes.subarray(0, memory.read(address, bytes));
}

/**
 * Matches machine code against hex bytes, `??` for any byte, and fields such as `<target:8>`. A field of one or four
 * bytes is signed, as displacements are. `end` is the offset that follows the match.
 */
export function match<Pattern extends string>(bytes: Buffer, pattern: Pattern, start = 0): Match<Pattern> | undefined {
  const fields: Record<string, number> = {};
  let at = start;
  for (const word of pattern.trim().split(/\s+/)) {
    const [, name, width] = FIELD.exec(word) ?? [];
    const size = name ? Number(width) : 1;
    if (at + size > bytes.length) return undefined;
    if (name) fields[name] = size === 8 ? readWord(bytes, at, 8) : bytes.readIntLE(at, size);
    else if (word !== '??' && bytes[at] !== parseInt(word, 16)) return undefined;
    at += size;
  }
  return { ...fields, end: at } as Match<Pattern>;
}
