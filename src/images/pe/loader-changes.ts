// Where a loaded PE image differs from its file, even in sections that the program cannot write.
import { readWord } from '../../common/bytes.js';
import { DataError } from '../../common/errors.js';
import type { Extent } from '../../common/extents.js';
import type { PeImage } from './pe-image.js';

/** Both lists hold RVAs. */
export interface LoaderChanges {
  /** Pointers to which the loader adds the image's displacement, sorted. */
  readonly relocations: Extent[];
  /** Bytes whose loaded value the file does not tell. */
  readonly unknown: Extent[];
}

const BLOCK = { size: 8, page: 0, length: 4 };
const RELOCATION_PADDING = 0;
const RELOCATION_WIDTHS: Partial<Record<number, number>> = { 3: 4, 10: 8 };
const WIDEST_RELOCATION = 8;
/** Load configuration fields that point at a slot the loader fills: the stack cookie and control-flow guard hooks. */
const LOADER_SLOT_FIELDS = { 4: [60, 72, 76, 172, 176, 180, 184, 188], 8: [88, 112, 120, 280, 288, 296, 304, 312] };

export function loaderChanges(image: PeImage): LoaderChanges {
  const changes: LoaderChanges = { relocations: [], unknown: loaderSlots(image) };
  const imports = image.directory('importAddressTable');
  if (imports) changes.unknown.push({ start: imports.rva, end: imports.rva + imports.size });

  const directory = image.directory('baseRelocation');
  const blocks = directory ? image.bytes(directory.rva, directory.size) : Buffer.alloc(0);
  for (let at = 0; at + BLOCK.size <= blocks.length;) {
    const page = blocks.readUInt32LE(at + BLOCK.page);
    const end = at + blocks.readUInt32LE(at + BLOCK.length);
    if (end < at + BLOCK.size || end > blocks.length) throw new DataError('a PE relocation block is malformed');
    for (at += BLOCK.size; at + 2 <= end; at += 2) {
      const entry = blocks.readUInt16LE(at);
      const type = entry >>> 12;
      const start = page + (entry & 0xfff);
      const width = RELOCATION_WIDTHS[type];
      if (width) changes.relocations.push({ start, end: start + width });
      else if (type !== RELOCATION_PADDING) changes.unknown.push({ start, end: start + WIDEST_RELOCATION });
    }
    at = end;
  }
  changes.relocations.sort((a, b) => a.start - b.start);
  return changes;
}

function loaderSlots(image: PeImage): Extent[] {
  const directory = image.directory('loadConfig');
  if (!directory) return [];
  const { pointerSize } = image;
  const config = image.bytes(directory.rva, image.bytes(directory.rva, 4).readUInt32LE());
  return LOADER_SLOT_FIELDS[pointerSize]
    .filter((field) => field + pointerSize <= config.length)
    .map((field) => readWord(config, field, pointerSize) - Number(image.preferredBase.value))
    .filter((rva) => rva > 0)
    .map((start) => ({ start, end: start + pointerSize }));
}
