import { ifReadable } from '../../common/errors.js';
import { byStart, extentAt } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import { memoize } from '../../common/memo.js';
import { WORD_64 } from '../../common/sizes.js';
import type { Dump, DumpModule } from '../../minidump/dump.js';
import type { Memory } from '../../minidump/memory.js';

const GLIMPSE_BYTES = 48;
const FEWEST_CHARACTERS = 4;
/** The Itanium C++ ABI keeps the offset to the whole object this far before a vtable's first slot. */
const OFFSET_TO_TOP = 2 * WORD_64;
const LIBRARY = /\.so(\.[\d.]+)?$/;

/** The first bytes of a block, as far as the dump has them. */
export function glimpseOf(memory: Memory, address: Address, size: number): Buffer {
  const length = Math.min(size, GLIMPSE_BYTES);
  return ifReadable(() => memory.bytes(address, length)) ?? Buffer.alloc(0);
}

/** The text with which the bytes begin, in ASCII or UTF-16, if it reaches to a zero or to their end. */
export function textIn(bytes: Buffer): string | undefined {
  return (['latin1', 'utf16le'] as const)
    .map((encoding) => /^[ -~\t\r\n]+(?=\0|$)/.exec(bytes.toString(encoding))?.[0] ?? '')
    .find(({ length }) => length >= FEWEST_CHARACTERS);
}

/** Gives the library whose vtable lies at an address, if one does. */
export function vtableFinder({ modules }: Dump, memory: Memory): (vtable: Address) => DumpModule | undefined {
  const mappings = modules.flatMap((module) => module.mappings.map((it) => ({ ...it, module }))).sort(byStart);
  const ownerOf = memoize((vtable: Address): DumpModule | undefined => {
    const { module, start } = extentAt(mappings, vtable) ?? {};
    const slots = ifReadable(() => [memory.pointer(vtable - OFFSET_TO_TOP), memory.pointer(vtable)]);
    if (slots && slots[1] !== 0) return slots[0] === 0 && extentAt(mappings, slots[1]) ? module : undefined;
    // Without the table itself, its place must do. The loader keeps vtables just before a library's writable data.
    return module && LIBRARY.test(module.path) && module.mappings.at(-2)?.start === start ? module : undefined;
  });
  return (vtable) => (vtable % WORD_64 === 0 && extentAt(mappings, vtable) ? ownerOf(vtable) : undefined);
}
