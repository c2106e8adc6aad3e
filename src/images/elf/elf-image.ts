import { readWord } from '../../common/bytes.js';
import { DataError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import { records } from '../../minidump/dump-file.js';
import {
  ELF_HEADER_SIZE,
  type ElfSegment,
  parseElfHeader,
  parseNotes,
  parseSegments,
  SegmentType,
} from '../../minidump/elf-format.js';
import type { ByteSource } from '../../minidump/memory.js';
import { type ImageLayout, readExactly } from '../image-reader.js';
import { findSymbolValue, type FunctionSymbol, functionSymbols, nameAt, type SymbolTables } from './symbols.js';

const LITTLE_ENDIAN_MAGIC = ['\x7fELF\x01\x01', '\x7fELF\x02\x01'];
const BUILD_ID_NOTE = 3;
const LARGEST_TABLE = 65_536;
const Tag = {
  end: 0,
  hash: 4,
  strings: 5,
  symbols: 6,
  relocations: 7,
  relocationsSize: 8,
  libraryName: 14,
  textRelocations: 22,
  flags: 30,
  gnuHash: 0x6fff_fef5,
} as const;
const FLAG_TEXT_RELOCATIONS = 4;
const Relocation = { place: 0, type: 8, addend: 16, size: 24 };
/** R_X86_64_RELATIVE and R_AARCH64_RELATIVE. */
const RELATIVE_TYPES = [8, 1027];
const LARGEST_RELOCATIONS = 1 << 26;

/** An ELF file or loaded image. Only the headers are read at first. Malformed or missing bytes throw DataError. */
export class ElfImage {
  readonly machine: number;
  readonly pointerSize: 4 | 8;
  readonly segments: readonly ElfSegment[];
  /** The linked address of the file's first byte: zero, except in an executable with a fixed address. */
  readonly linkedBase: number;
  private readonly dynamic = lazy(() => this.readDynamicSection());

  constructor(
    readonly source: ByteSource,
    readonly base: number,
    readonly layout: ImageLayout,
  ) {
    const bytes = readExactly(source, base, ELF_HEADER_SIZE);
    if (!LITTLE_ENDIAN_MAGIC.includes(bytes.toString('latin1', 0, 6)))
      throw this.malformed('it has no little-endian ELF signature');
    const header = parseElfHeader(bytes);
    this.machine = header.machine;
    this.pointerSize = header.wordSize;
    const table = readExactly(source, base + header.segmentsOffset, header.segmentCount * header.segmentSize);
    this.segments = parseSegments(table, header.wordSize);
    const first = this.segments.find(({ type }) => type === SegmentType.load);
    if (!first) throw this.malformed('it has no loadable segment');
    this.linkedBase = first.address - first.fileOffset;
  }

  /** In lower-case hex; undefined if the image was linked without one. */
  get buildId(): string | undefined {
    for (const segment of this.segments.filter(({ type }) => type === SegmentType.note)) {
      for (const { owner, type, data } of parseNotes(this.table(segment))) {
        if (owner === 'GNU' && type === BUILD_ID_NOTE) return data.toString('hex');
      }
    }
    return undefined;
  }

  /** The name that a library was linked with: `libc.so.6`. */
  get libraryName(): string | undefined {
    const [tables, offset] = [this.symbolTables(), this.dynamic().get(Tag.libraryName)];
    return tables && offset !== undefined ? nameAt(tables.strings + offset, tables) : undefined;
  }

  /** Whether the loader patches segments that are not writable. */
  get hasTextRelocations(): boolean {
    return (
      this.dynamic().has(Tag.textRelocations) || ((this.dynamic().get(Tag.flags) ?? 0) & FLAG_TEXT_RELOCATIONS) !== 0
    );
  }

  /** Where the source has the byte that was linked at `address`. */
  positionOf(address: number): number {
    if (this.layout === 'mapped') return this.base + (address - this.linkedBase);
    const segment = this.segments.find(
      (it) => it.type === SegmentType.load && address >= it.address && address < it.address + it.fileSize,
    );
    if (!segment) throw this.malformed(`it does not hold address ${prefixedHex(address)}`);
    return this.base + segment.fileOffset + (address - segment.address);
  }

  bytes(address: number, length: number): Buffer {
    return readExactly(this.source, this.positionOf(address), length);
  }

  /** Where an exported symbol is, if the image is loaded at `base`. */
  symbolAddress(name: string): Address | undefined {
    const tables = this.symbolTables();
    const value = tables && findSymbolValue(name, tables);
    return value === undefined ? undefined : this.base + (value - this.linkedBase);
  }

  /** Where they are, if the image is loaded at `base`. */
  exportedFunctions(): FunctionSymbol[] {
    const tables = this.symbolTables();
    return tables ? functionSymbols(tables, this.base - this.linkedBase) : [];
  }

  private symbolTables(): SymbolTables | undefined {
    const symbols = this.tableAddress(Tag.symbols);
    const strings = this.tableAddress(Tag.strings);
    if (symbols === undefined || strings === undefined) return undefined;
    return {
      symbols,
      strings,
      gnuHash: this.tableAddress(Tag.gnuHash),
      hash: this.tableAddress(Tag.hash),
      wordSize: this.pointerSize,
      read: (address, length) => this.bytes(address, length),
    };
  }

  /** The linked value of each pointer into the image itself, by its linked address. 64-bit images only. */
  ownPointers(): Map<number, number> {
    const table = this.tableAddress(Tag.relocations);
    const size = Math.min(this.dynamic().get(Tag.relocationsSize) ?? 0, LARGEST_RELOCATIONS);
    const pointers = new Map<number, number>();
    for (const entry of table === undefined ? [] : records(this.bytes(table, size), Relocation.size)) {
      if (RELATIVE_TYPES.includes(entry.readUInt32LE(Relocation.type)))
        pointers.set(readWord(entry, Relocation.place, 8), readWord(entry, Relocation.addend, 8));
    }
    return pointers;
  }

  /** glibc's loader turns these entries into run-time addresses; musl's leaves them as linked. */
  private tableAddress(tag: number): number | undefined {
    const value = this.dynamic().get(tag);
    if (value === undefined || this.layout === 'flat' || value < this.base) return value;
    return value - this.base + this.linkedBase;
  }

  private readDynamicSection(): Map<number, number> {
    const values = new Map<number, number>();
    const segment = this.segments.find(({ type }) => type === SegmentType.dynamic);
    for (const entry of segment ? records(this.table(segment), 2 * this.pointerSize) : []) {
      const tag = readWord(entry, 0, this.pointerSize);
      if (tag === Tag.end) break;
      values.set(tag, readWord(entry, this.pointerSize, this.pointerSize));
    }
    return values;
  }

  private table({ address, fileSize }: ElfSegment): Buffer {
    return this.bytes(address, Math.min(fileSize, LARGEST_TABLE));
  }

  private malformed(reason: string): DataError {
    return new DataError(`the ELF image at ${prefixedHex(this.base)} is malformed: ${reason}`);
  }
}
