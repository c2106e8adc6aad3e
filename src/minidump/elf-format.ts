// The ELF structures that cores and images share, in their little-endian form.
import { readWord, terminatedText } from '../common/bytes.js';
import { alignUp } from '../common/hex.js';

export const ELF_HEADER_SIZE = 64;
export const SegmentType = { load: 1, dynamic: 2, note: 4, unwindIndex: 0x6474_e550 } as const;

const CLASS_OFFSET = 4;
const CLASS_32 = 1;
const MACHINE_OFFSET = 18;
const HEADER = {
  4: { segments: 28, sections: 32, segmentCount: 44, sectionSize: 46, sectionCount: 48 },
  8: { segments: 32, sections: 40, segmentCount: 56, sectionSize: 58, sectionCount: 60 },
};
const SEGMENT = {
  4: { size: 32, flags: 24, fileOffset: 4, address: 8, fileSize: 16, memorySize: 20 },
  8: { size: 56, flags: 4, fileOffset: 8, address: 16, fileSize: 32, memorySize: 40 },
};
const EXECUTABLE = 1;
const WRITABLE = 2;
const NOTE = { size: 12, nameLength: 0, dataLength: 4, type: 8 };

export interface ElfHeader {
  readonly wordSize: 4 | 8;
  readonly machine: number;
  readonly segmentsOffset: number;
  readonly segmentSize: number;
  readonly segmentCount: number;
  readonly sectionsOffset: number;
  readonly sectionSize: number;
  readonly sectionCount: number;
}

export interface ElfSegment {
  readonly type: number;
  readonly writable: boolean;
  readonly executable: boolean;
  readonly fileOffset: number;
  /** As linked: an image's load bias is not added. */
  readonly address: number;
  readonly fileSize: number;
  readonly memorySize: number;
}

export interface ElfNote {
  readonly owner: string;
  readonly type: number;
  readonly data: Buffer;
}

export function parseElfHeader(bytes: Buffer): ElfHeader {
  const wordSize = bytes[CLASS_OFFSET] === CLASS_32 ? 4 : 8;
  const layout = HEADER[wordSize];
  return {
    wordSize,
    machine: bytes.readUInt16LE(MACHINE_OFFSET),
    segmentsOffset: readWord(bytes, layout.segments, wordSize),
    segmentSize: SEGMENT[wordSize].size,
    segmentCount: bytes.readUInt16LE(layout.segmentCount),
    sectionsOffset: readWord(bytes, layout.sections, wordSize),
    sectionSize: bytes.readUInt16LE(layout.sectionSize),
    sectionCount: bytes.readUInt16LE(layout.sectionCount),
  };
}

/** The whole program headers in `table`. */
export function parseSegments(table: Buffer, wordSize: 4 | 8): ElfSegment[] {
  const layout = SEGMENT[wordSize];
  const segments: ElfSegment[] = [];
  for (let at = 0; at + layout.size <= table.length; at += layout.size) {
    const flags = table.readUInt32LE(at + layout.flags);
    segments.push({
      type: table.readUInt32LE(at),
      writable: (flags & WRITABLE) !== 0,
      executable: (flags & EXECUTABLE) !== 0,
      fileOffset: readWord(table, at + layout.fileOffset, wordSize),
      address: readWord(table, at + layout.address, wordSize),
      fileSize: readWord(table, at + layout.fileSize, wordSize),
      memorySize: readWord(table, at + layout.memorySize, wordSize),
    });
  }
  return segments;
}

/** The whole notes in `bytes`, up to any zero padding. */
export function* parseNotes(bytes: Buffer): Generator<ElfNote> {
  for (let at = 0; at + NOTE.size <= bytes.length;) {
    const nameLength = bytes.readUInt32LE(at + NOTE.nameLength);
    const dataStart = at + NOTE.size + alignUp(nameLength, 4);
    const dataEnd = dataStart + bytes.readUInt32LE(at + NOTE.dataLength);
    if (dataEnd > bytes.length || dataEnd === at + NOTE.size) return;
    yield {
      owner: terminatedText(bytes.subarray(at + NOTE.size, dataStart)),
      type: bytes.readUInt32LE(at + NOTE.type),
      data: bytes.subarray(dataStart, dataEnd),
    };
    at = alignUp(dataEnd, 4);
  }
}
