import { terminatedText } from '../../common/bytes.js';
import { DataError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { records } from '../../minidump/dump-file.js';
import type { ByteSource } from '../../minidump/memory.js';
import { type ImageLayout, readExactly } from '../image-reader.js';
import { type DebugEntry, parseDebugEntries } from './debug-entries.js';

export interface PeDirectory {
  readonly rva: number;
  readonly size: number;
}

export interface PeSection {
  readonly name: string;
  readonly rva: number;
  readonly virtualSize: number;
  readonly fileOffset: number;
  readonly fileSize: number;
  readonly writable: boolean;
  readonly executable: boolean;
}

const DIRECTORY_INDEXES = {
  export: 0,
  import: 1,
  resource: 2,
  exception: 3,
  baseRelocation: 5,
  debug: 6,
  loadConfig: 10,
  importAddressTable: 12,
  clr: 14,
} as const;
export type DirectoryKind = keyof typeof DIRECTORY_INDEXES;

const DOS_HEADER = { size: 64, peOffset: 60 };
const FILE_HEADER = { size: 24, machine: 4, sectionCount: 6, timestamp: 8, optionalSize: 20 };
const OPTIONAL_HEADER = { sizeOfImage: 56, sizeOfHeaders: 60 };
const OPTIONAL_HEADER_KINDS = [
  { magic: 0x10b, pointerSize: 4, imageBase: 28, directoryCount: 92, directories: 96 },
  { magic: 0x20b, pointerSize: 8, imageBase: 24, directoryCount: 108, directories: 112 },
] as const;
const SECTION = { size: 40, virtualSize: 8, rva: 12, fileSize: 16, fileOffset: 20, flags: 36 };
const SECTION_EXECUTABLE = 0x2000_0000;
const SECTION_WRITABLE = 0x8000_0000;
const MOST_SECTIONS = 96;
const DIRECTORY_SIZE = 8;
const CLR_HEADER = { metadata: 8, entryPoint: 20, managedNativeHeader: 64 };
const EXPORTS = { size: 40, functionCount: 20, nameCount: 24, functions: 28, names: 32, ordinals: 36 };
const MOST_EXPORTS = 1 << 16;
const LONGEST_EXPORT_NAME = 1024;

/** A PE file or loaded image. Only the headers are read at first. Malformed or missing bytes throw DataError. */
export class PeImage {
  /** A precompiled assembly for a system other than Windows has that system's mark XORed in. */
  readonly machine: number;
  readonly timestamp: number;
  readonly sizeOfImage: number;
  readonly sizeOfHeaders: number;
  readonly pointerSize: 4 | 8;
  /** The address that the image was linked for, and where the header stores it. */
  readonly preferredBase: { readonly value: bigint; readonly rva: number };
  readonly sections: readonly PeSection[];
  private readonly directories: readonly Buffer[];

  constructor(
    readonly source: ByteSource,
    readonly base: number,
    readonly layout: ImageLayout,
  ) {
    const dos = readExactly(source, base, DOS_HEADER.size);
    if (dos.toString('latin1', 0, 2) !== 'MZ') throw this.malformed('it has no MZ signature');
    const headerRva = dos.readUInt32LE(DOS_HEADER.peOffset);
    const header = readExactly(source, base + headerRva, FILE_HEADER.size);
    if (header.toString('latin1', 0, 4) !== 'PE\0\0') throw this.malformed('it has no PE signature');
    this.machine = header.readUInt16LE(FILE_HEADER.machine);
    this.timestamp = header.readUInt32LE(FILE_HEADER.timestamp);

    const optionalRva = headerRva + FILE_HEADER.size;
    const optional = readExactly(source, base + optionalRva, header.readUInt16LE(FILE_HEADER.optionalSize));
    const kind = OPTIONAL_HEADER_KINDS.find(
      ({ magic, directories }) => optional.length >= directories && optional.readUInt16LE() === magic,
    );
    if (!kind) throw this.malformed('its optional header is neither PE32 nor PE32+');
    this.pointerSize = kind.pointerSize;
    this.sizeOfImage = optional.readUInt32LE(OPTIONAL_HEADER.sizeOfImage);
    this.sizeOfHeaders = optional.readUInt32LE(OPTIONAL_HEADER.sizeOfHeaders);
    this.preferredBase = {
      value: BigInt.asUintN(kind.pointerSize * 8, optional.readBigUInt64LE(kind.imageBase)),
      rva: optionalRva + kind.imageBase,
    };
    this.directories = records(
      optional.subarray(kind.directories),
      DIRECTORY_SIZE,
      optional.readUInt32LE(kind.directoryCount),
    );

    const sectionCount = header.readUInt16LE(FILE_HEADER.sectionCount);
    if (sectionCount > MOST_SECTIONS) throw this.malformed(`it lists ${sectionCount} sections`);
    const table = readExactly(source, base + optionalRva + optional.length, sectionCount * SECTION.size);
    this.sections = records(table, SECTION.size).map(parseSection);
  }

  /** Where the source has the byte at `rva`. */
  positionOf(rva: number): number {
    return this.positionOfBlock(rva, 1);
  }

  bytes(rva: number, length: number): Buffer {
    return length === 0 ? Buffer.alloc(0) : readExactly(this.source, this.positionOfBlock(rva, length), length);
  }

  directory(kind: DirectoryKind): PeDirectory | undefined {
    const entry = this.directories.at(DIRECTORY_INDEXES[kind]);
    return entry && parseDirectory(entry);
  }

  /** The ECMA-335 metadata; undefined for a native image. */
  get metadata(): PeDirectory | undefined {
    return this.clrDirectory(CLR_HEADER.metadata);
  }

  /** Whether it is a program, or a test project, rather than a library. */
  get hasManagedEntryPoint(): boolean {
    return this.entryPoint !== 0;
  }

  /** The token of the method at which a program starts, or 0. */
  get entryPoint(): number {
    const header = this.directory('clr');
    return header ? this.bytes(header.rva + CLR_HEADER.entryPoint, 4).readUInt32LE() : 0;
  }

  /** The ReadyToRun header of a precompiled assembly. */
  get managedNativeHeader(): PeDirectory | undefined {
    return this.clrDirectory(CLR_HEADER.managedNativeHeader);
  }

  /** The entries of the debug directory that lead to a PDB. */
  debugEntries(): DebugEntry[] {
    const directory = this.directory('debug');
    return directory ? parseDebugEntries(directory, (rva, length) => this.bytes(rva, length)) : [];
  }

  /** `base` plus the RVA of a named export; undefined if there is none, or it is forwarded to another image. */
  exportAddress(name: string): Address | undefined {
    const directory = this.directory('export');
    if (!directory) return undefined;
    const table = this.bytes(directory.rva, EXPORTS.size);
    const element = (array: number, index: number, size: number): number =>
      this.bytes(table.readUInt32LE(array) + index * size, size).readUIntLE(0, size);
    const wanted = Buffer.from(`${name}\0`);
    let low = 0;
    let high = table.readUInt32LE(EXPORTS.nameCount);
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      const order = this.compareName(element(EXPORTS.names, middle, 4), wanted);
      if (order === 0) {
        const rva = element(EXPORTS.functions, element(EXPORTS.ordinals, middle, 2), 4);
        return rva >= directory.rva && rva < directory.rva + directory.size ? undefined : this.base + rva;
      }
      if (order < 0) low = middle + 1;
      else high = middle;
    }
    return undefined;
  }

  /** The name under which the code at `rva` is exported. */
  exportName(rva: number): string | undefined {
    const directory = this.directory('export');
    if (!directory) return undefined;
    const table = this.bytes(directory.rva, EXPORTS.size);
    const array = (start: number, count: number, size: number): number[] =>
      records(
        this.bytes(table.readUInt32LE(start), Math.min(table.readUInt32LE(count), MOST_EXPORTS) * size),
        size,
      ).map((it) => it.readUIntLE(0, size));
    const functions = array(EXPORTS.functions, EXPORTS.functionCount, 4);
    const index = array(EXPORTS.ordinals, EXPORTS.nameCount, 2).findIndex((ordinal) => functions[ordinal] === rva);
    if (index < 0) return undefined;
    const name = array(EXPORTS.names, EXPORTS.nameCount, 4)[index];
    // The names lie inside the directory.
    const room = directory.rva + directory.size - name;
    return room > 0 ? terminatedText(this.bytes(name, Math.min(room, LONGEST_EXPORT_NAME))) : undefined;
  }

  /** Byte by byte, because a dump may hold nothing past the name's end. */
  private compareName(rva: number, wanted: Buffer): number {
    for (const [index, byte] of wanted.entries()) {
      const difference = this.bytes(rva + index, 1)[0] - byte;
      if (difference !== 0) return difference;
    }
    return 0;
  }

  private clrDirectory(offset: number): PeDirectory | undefined {
    const header = this.directory('clr');
    return header && parseDirectory(this.bytes(header.rva + offset, DIRECTORY_SIZE));
  }

  private positionOfBlock(rva: number, length: number): number {
    const end = rva + length;
    if (rva >= 0 && end <= (this.layout === 'mapped' ? this.sizeOfImage : this.sizeOfHeaders)) return this.base + rva;
    const section = this.layout === 'flat' && this.sections.find((it) => rva >= it.rva && end <= it.rva + it.fileSize);
    if (!section) throw this.malformed(`it does not hold ${length} bytes at RVA ${prefixedHex(rva)}`);
    return this.base + section.fileOffset + (rva - section.rva);
  }

  private malformed(reason: string): DataError {
    return new DataError(`the PE image at ${prefixedHex(this.base)} is malformed: ${reason}`);
  }
}

function parseDirectory(entry: Buffer): PeDirectory | undefined {
  const rva = entry.readUInt32LE(0);
  return rva === 0 ? undefined : { rva, size: entry.readUInt32LE(4) };
}

function parseSection(record: Buffer): PeSection {
  const flags = record.readUInt32LE(SECTION.flags);
  return {
    name: terminatedText(record.subarray(0, SECTION.virtualSize)),
    rva: record.readUInt32LE(SECTION.rva),
    virtualSize: record.readUInt32LE(SECTION.virtualSize),
    fileOffset: record.readUInt32LE(SECTION.fileOffset),
    fileSize: record.readUInt32LE(SECTION.fileSize),
    writable: (flags & SECTION_WRITABLE) !== 0,
    executable: (flags & SECTION_EXECUTABLE) !== 0,
  };
}
