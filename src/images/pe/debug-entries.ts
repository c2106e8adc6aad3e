import { guidDigits, terminatedText } from '../../common/bytes.js';
import { DataError } from '../../common/errors.js';
import { records } from '../../minidump/dump-file.js';

export type DebugEntry =
  | {
      readonly kind: 'codeView';
      /** 32 hex digits, in printed order. */
      readonly guid: string;
      readonly age: number;
      readonly path: string;
      readonly portable: boolean;
      /** A portable PDB's 20-byte id: the GUID as stored, then the entry's timestamp. */
      readonly pdbId: Buffer;
    }
  /** `rva` and `size` locate the raw deflate stream. */
  | { readonly kind: 'embeddedPdb'; readonly rva: number; readonly size: number; readonly unpackedSize: number }
  | { readonly kind: 'pdbChecksum'; readonly algorithm: string; readonly checksum: Buffer };

type ReadBytes = (rva: number, length: number) => Buffer;

const ENTRY = { size: 28, timestamp: 4, minorVersion: 10, type: 12, dataSize: 16, dataRva: 20 };
const EntryType = { codeView: 2, embeddedPdb: 17, pdbChecksum: 19 } as const;
const CODE_VIEW = { signature: 'RSDS', guid: 4, age: 20, path: 24 };
const PORTABLE_MINOR_VERSION = 0x504d;
const EMBEDDED_PDB = { signature: 'MPDB', unpackedSize: 4, data: 8 };
const MOST_ENTRIES = 64;
const LONGEST_RECORD = 65_536;

export function parseDebugEntries(directory: { rva: number; size: number }, read: ReadBytes): DebugEntry[] {
  if (directory.size > MOST_ENTRIES * ENTRY.size) throw new DataError('a PE debug directory is impossibly large');
  return records(read(directory.rva, directory.size), ENTRY.size).flatMap((entry) => parseEntry(entry, read) ?? []);
}

function parseEntry(entry: Buffer, read: ReadBytes): DebugEntry | undefined {
  const rva = entry.readUInt32LE(ENTRY.dataRva);
  const size = entry.readUInt32LE(ENTRY.dataSize);
  if (rva === 0) return undefined;
  switch (entry.readUInt32LE(ENTRY.type)) {
    case EntryType.codeView: {
      const data = read(rva, Math.min(size, LONGEST_RECORD));
      if (size < CODE_VIEW.path || data.toString('latin1', 0, 4) !== CODE_VIEW.signature) return undefined;
      return {
        kind: 'codeView',
        guid: guidDigits(data, CODE_VIEW.guid),
        age: data.readUInt32LE(CODE_VIEW.age),
        path: terminatedText(data.subarray(CODE_VIEW.path)),
        portable: entry.readUInt16LE(ENTRY.minorVersion) === PORTABLE_MINOR_VERSION,
        pdbId: Buffer.concat([
          data.subarray(CODE_VIEW.guid, CODE_VIEW.age),
          entry.subarray(ENTRY.timestamp, ENTRY.timestamp + 4),
        ]),
      };
    }
    case EntryType.embeddedPdb: {
      const header = read(rva, EMBEDDED_PDB.data);
      if (size < EMBEDDED_PDB.data || header.toString('latin1', 0, 4) !== EMBEDDED_PDB.signature) return undefined;
      const unpackedSize = header.readUInt32LE(EMBEDDED_PDB.unpackedSize);
      return { kind: 'embeddedPdb', rva: rva + EMBEDDED_PDB.data, size: size - EMBEDDED_PDB.data, unpackedSize };
    }
    case EntryType.pdbChecksum: {
      const data = read(rva, Math.min(size, LONGEST_RECORD));
      return { kind: 'pdbChecksum', algorithm: terminatedText(data), checksum: data.subarray(data.indexOf(0) + 1) };
    }
    default:
      return undefined;
  }
}
