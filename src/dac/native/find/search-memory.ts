import type { Address } from '../../../common/hex.js';
import type { DumpModule } from '../../../minidump/dump.js';
import type { ByteSource } from '../../../minidump/memory.js';

const BLOCK_SIZE = 1 << 20;
const PAGE_SIZE = 4096;
const LONGEST_SEARCH = 1 << 28;

/** Where `text` occurs in the readable parts of a module's mappings. */
export function* findInModule(memory: ByteSource, module: DumpModule, text: string): Generator<Address> {
  const block = Buffer.allocUnsafe(BLOCK_SIZE + text.length - 1);
  for (const mapping of module.mappings) {
    const end = Math.min(mapping.end, mapping.start + LONGEST_SEARCH);
    for (let at = mapping.start; at < end;) {
      const found = block.subarray(0, memory.read(at, block.subarray(0, Math.min(block.length, end - at))));
      for (let index = found.indexOf(text); index >= 0; index = found.indexOf(text, index + 1)) yield at + index;
      at += found.length === block.length ? BLOCK_SIZE : Math.max(found.length, PAGE_SIZE);
    }
  }
}
