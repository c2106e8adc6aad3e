import type { Extent } from '../common/extents.js';
import type { Address } from '../common/hex.js';
import { SMALLEST_PAGE } from '../common/sizes.js';
import type { DumpModule } from '../minidump/dump.js';
import type { ByteSource } from '../minidump/memory.js';

const BLOCK_SIZE = 1 << 18;
const LONGEST_SEARCH = 1 << 28;

/** A minidump records no mappings, so there the whole image stands for them. */
export function extentsOf({ base, size, mappings }: DumpModule): readonly Extent[] {
  return mappings.length > 0 ? mappings : [{ start: base, end: base + size }];
}

/** Where `text` occurs in the readable parts of a module. */
export function* findInModule(memory: ByteSource, module: DumpModule, text: string): Generator<Address> {
  const clipped = extentsOf(module).map(({ start, end }) => ({ start, end: Math.min(end, start + LONGEST_SEARCH) }));
  yield* findInMemory(memory, clipped, Buffer.from(text));
}

export function* findInMemory(memory: ByteSource, extents: readonly Extent[], wanted: Buffer): Generator<Address> {
  const block = Buffer.allocUnsafe(BLOCK_SIZE + wanted.length - 1);
  for (const { start, end } of extents) {
    for (let at = start; at < end;) {
      const found = block.subarray(0, memory.read(at, block.subarray(0, Math.min(block.length, end - at))));
      for (let index = found.indexOf(wanted); index >= 0; index = found.indexOf(wanted, index + 1)) yield at + index;
      at += found.length === block.length ? BLOCK_SIZE : Math.max(found.length, SMALLEST_PAGE);
    }
  }
}
