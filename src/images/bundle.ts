// The manifest of a single-file app, which lists the files that follow the host in its executable.
import { readWord } from '../common/bytes.js';
import { DataError } from '../common/errors.js';
import type { ByteSource } from '../minidump/memory.js';
import { readExactly } from './image-reader.js';
import { findInMemory } from './search-memory.js';

export interface BundledAssembly {
  readonly name: string;
  readonly offset: number;
  readonly size: number;
}

/** In the host's data, after the manifest's offset: the SHA-256 of ".net core bundle". */
const MARK = Buffer.from('8b1202b96a612038727b930214d7a03213f5b9e6efae3318ee3b2dce24b36aae', 'hex');
const LARGEST_HOST = 64 << 20;
const LARGEST_MANIFEST = 4 << 20;
const HEADER = { majorVersion: 0, fileCount: 8, bundleId: 12 };
/** After the id: where the two JSON files are, and flags. */
const HEADER_TAIL_SIZE = 40;
const ENTRY = { offset: 0, size: 8, compressedSize: 16, type: 24, path: 25 };
const MANIFEST_VERSION = 6;
const ASSEMBLY_TYPE = 1;

/** The assemblies that are stored as they are; the runtime unpacks the others into its own memory. */
export function bundledAssemblies(file: ByteSource, fileSize: number): BundledAssembly[] {
  const [mark] = findInMemory(file, [{ start: 0, end: Math.min(fileSize, LARGEST_HOST) }], MARK) as Iterable<
    number | undefined
  >;
  const start = mark === undefined ? 0 : readWord(readExactly(file, mark - 8, 8), 0, 8);
  if (start === 0) return [];
  const manifest = readExactly(file, start, Math.min(fileSize - start, LARGEST_MANIFEST));
  let at = afterString(manifest, HEADER.bundleId) + HEADER_TAIL_SIZE;
  if (manifest.readUInt32LE(HEADER.majorVersion) !== MANIFEST_VERSION) return [];

  const assemblies: BundledAssembly[] = [];
  for (let left = manifest.readUInt32LE(HEADER.fileCount); left > 0; left--) {
    const entry = manifest.subarray(at);
    const nameAt = at + ENTRY.path + (entry[ENTRY.path] < 0x80 ? 1 : 2);
    at = afterString(manifest, at + ENTRY.path);
    if (entry[ENTRY.type] === ASSEMBLY_TYPE && readWord(entry, ENTRY.compressedSize, 8) === 0)
      assemblies.push({
        name: manifest.toString('utf8', nameAt, at),
        offset: readWord(entry, ENTRY.offset, 8),
        size: readWord(entry, ENTRY.size, 8),
      });
  }
  return assemblies;
}

/** A string has its length in front, in one or two bytes of seven bits. */
function afterString(manifest: Buffer, at: number): number {
  const isShort = manifest[at] < 0x80;
  const end = isShort ? at + 1 + manifest[at] : at + 2 + (manifest[at] & 0x7f) + (manifest[at + 1] << 7);
  if (!(end <= manifest.length)) throw new DataError("a single-file app's manifest is cut short");
  return end;
}
