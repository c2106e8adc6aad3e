import type { Address } from '../../common/hex.js';
import { WORD_64 } from '../../common/sizes.js';
import type { ByteSource } from '../../minidump/memory.js';
import { ifReadable } from '../../common/errors.js';
import type { ElfImage } from './elf-image.js';

/**
 * A 64-bit ELF file as the loader leaves it at `base`, before any of its code runs. Good only for data that the program
 * never changes.
 */
export function asLoaded(file: ElfImage, base: Address): ByteSource {
  const bias = base - file.linkedBase;
  const pointers = file.ownPointers();
  return {
    read(address, target) {
      const linked = address - bias;
      const position = ifReadable(() => file.positionOf(linked));
      const count = position === undefined ? 0 : file.source.read(position, target);
      const pointer = Buffer.alloc(WORD_64);
      for (let slot = linked - (linked % WORD_64); slot < linked + count; slot += WORD_64) {
        const value = pointers.get(slot);
        if (value === undefined) continue;
        pointer.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value + bias)));
        pointer.copy(target.subarray(0, count), Math.max(0, slot - linked), Math.max(0, linked - slot));
      }
      return count;
    },
  };
}
