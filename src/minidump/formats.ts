import type { DumpContents, DumpFile } from './dump-file.js';
import { readElfCore } from './elf-core/core.js';
import { dumpFormat, SIGNATURE_LENGTH } from './file-kinds.js';
import { readFileInto } from './range-memory.js';
import { readMinidump } from './windows/minidump.js';

export function firstBytes(descriptor: number): Buffer {
  const head = Buffer.alloc(SIGNATURE_LENGTH);
  return head.subarray(0, readFileInto(descriptor, 0, head));
}

/** Reads the headers of either format, after which the file knows how long it should be. */
export function readContents(file: DumpFile): DumpContents {
  const read = dumpFormat(file.path, firstBytes(file.descriptor)) === 'minidump' ? readMinidump : readElfCore;
  const contents = read(file);
  for (const { start, end, fileOffset } of contents.listedRanges) file.expect(fileOffset, end - start);
  return contents;
}
