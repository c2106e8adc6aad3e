// The debug header that the Native AOT runtime exports, from nativeaot/Runtime/DebugHeader.cpp.
import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import { gnuHashOf } from '../../images/elf/symbols.js';
import { readExactly } from '../../images/image-reader.js';
import { findExport } from '../../images/module-image.js';
import { findInModule } from '../../images/search-memory.js';
import { records } from '../../minidump/dump-file.js';
import type { DumpModule } from '../../minidump/dump.js';
import type { ByteSource } from '../../minidump/memory.js';

const EXPORT_NAME = 'DotNetRuntimeDebugHeader';
const COOKIE = 'DNDH';
const HIGHEST_VERSION = 64;
export const AotHeader = { alignment: 8, majorVersion: 4, fields: 16, globals: 24 } as const;

export function exportedAotHeader(memory: ByteSource, module: DumpModule): Address | undefined {
  return findExport(memory, module, EXPORT_NAME);
}

/** A heap dump holds only a program's first page. The hash table of its exports mostly lies there, without their names. */
export function hashesAotHeader(memory: ByteSource, { base }: DumpModule): boolean {
  const page = ifReadable(() => readExactly(memory, base, SMALLEST_PAGE)) ?? Buffer.alloc(0);
  const wanted = gnuHashOf(Buffer.from(EXPORT_NAME)) >>> 1;
  return records(page, Uint32Array.BYTES_PER_ELEMENT).some((word) => word.readUInt32LE() >>> 1 === wanted);
}

/** A program need not export the header, and a kernel core holds a program's data but not its symbols. */
export function searchAotHeader(memory: ByteSource, module: DumpModule): Address | undefined {
  for (const address of findInModule(memory, module, COOKIE)) {
    const version = ifReadable(() => readExactly(memory, address + AotHeader.majorVersion, 2).readUInt16LE()) ?? 0;
    if (address % AotHeader.alignment === 0 && version >= 1 && version <= HIGHEST_VERSION) return address;
  }
  return undefined;
}
