import { ifReadable } from '../../common/errors.js';
import type { Extent } from '../../common/extents.js';
import { fileName } from '../../common/paths.js';
import type { ByteSource } from '../../minidump/memory.js';
import type { BinaryLocator } from '../locate/binary-locator.js';
import type { ModuleFile } from '../locate/module-file.js';
import { portablePdbKey } from '../locate/server/keys.js';
import type { DebugEntry } from '../pe/debug-entries.js';
import type { PeImage } from '../pe/pe-image.js';
import { inflateExactly } from './inflate.js';
import { PortablePdb } from './portable-pdb.js';

type Entry<Kind> = Extract<DebugEntry, { kind: Kind }>;

/**
 * The portable PDB of an assembly that was loaded from `modulePath`: the one embedded in it, else a file with its id.
 * Throws DataError if the image's debug directory, or its embedded PDB, is missing or damaged.
 */
export function findPdb(image: PeImage, modulePath: string, locator: BinaryLocator): PortablePdb | undefined {
  const entries = image.debugEntries();
  const embedded = entries.find((entry) => entry.kind === 'embeddedPdb');
  if (embedded) return unpack(image, embedded);
  // A precompiled image also names a native PDB, which has no lines.
  const codeView = entries.filter((entry) => entry.kind === 'codeView').find((entry) => entry.portable);
  const checksums = entries.filter((entry) => entry.kind === 'pdbChecksum');
  return codeView && findFile(codeView, checksums, modulePath, locator);
}

/** The PDB that a program passed along with an image's bytes. The runtime never checks that the two belong together. */
export function loadedPdb(image: PeImage, memory: ByteSource, { start, end }: Extent): PortablePdb | undefined {
  const pdb = new PortablePdb(memory, end - start, start);
  const named = image.debugEntries().filter((entry) => entry.kind === 'codeView');
  return named.length === 0 || named.some(({ pdbId }) => pdbId.equals(pdb.id)) ? pdb : undefined;
}

function unpack(image: PeImage, { rva, size, unpackedSize }: Entry<'embeddedPdb'>): PortablePdb {
  const bytes = inflateExactly(image.bytes(rva, size), unpackedSize, 'the embedded PDB');
  const source: ByteSource = { read: (position, target) => bytes.subarray(position).copy(target) };
  return new PortablePdb(source, bytes.length);
}

function findFile(
  { path, guid, pdbId }: Entry<'codeView'>,
  checksums: readonly Entry<'pdbChecksum'>[],
  modulePath: string,
  locator: BinaryLocator,
): PortablePdb | undefined {
  const besideModule = modulePath.slice(0, modulePath.length - fileName(modulePath).length) + fileName(path);
  const wanted = {
    id: pdbId.toString('hex'),
    matches: (each: ModuleFile) => ifReadable(() => new PortablePdb(each, each.size))?.id.equals(pdbId) ?? false,
  };
  // The server comes last, after both places on this machine.
  const file =
    (besideModule === path ? undefined : locator.findMatching({ ...wanted, recordedPath: besideModule })) ??
    locator.findMatching({ ...wanted, recordedPath: path, key: portablePdbKey(path, guid, checksums) });
  return file && new PortablePdb(file, file.size);
}
