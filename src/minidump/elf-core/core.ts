import { disjoint } from '../../common/extents.js';
import type { DumpContents, DumpFile } from '../dump-file.js';
import type { Architecture } from '../dump.js';
import {
  ELF_HEADER_SIZE,
  type ElfHeader,
  parseElfHeader,
  parseNotes,
  parseSegments,
  SegmentType,
} from '../elf-format.js';
import { readMappedFiles } from './mapped-files.js';
import { readThreads, type ThreadNotes } from './threads.js';

const MACHINES: Partial<Record<number, Architecture>> = { 3: 'x86', 40: 'arm', 62: 'x64', 183: 'arm64' };
export const NoteType = {
  threadStatus: 1,
  floatState: 2,
  processInfo: 3,
  signalInfo: 0x5349_4749,
  mappedFiles: 0x4649_4c45,
} as const;
const PROCESS_ID_OFFSET = { 4: 12, 8: 24 };
/** In place of the segment count, this says that the first section header holds it. */
const EXTENDED_COUNT = 0xffff;
const SECTION_INFO_OFFSET = { 4: 28, 8: 44 };

interface CoreNotes {
  readonly threads: ThreadNotes[];
  processInfo?: Buffer;
  mappedFiles?: Buffer;
  /** The writers differ in the order of their notes. createdump lists the files before the threads. */
  writer?: 'kernel' | 'gcore' | 'createdump';
}

/** Reads a Linux core, as the kernel, gcore and createdump write it. */
export function readElfCore(file: DumpFile): DumpContents {
  const header = parseElfHeader(file.required(0, ELF_HEADER_SIZE));
  const { wordSize } = header;
  const architecture = MACHINES[header.machine] ?? 'unknown';
  file.expect(header.sectionsOffset, header.sectionCount * header.sectionSize);

  const count = countSegments(file, header);
  if (count === 0) throw file.damaged('it is an ELF core with no segments');
  file.checkCount('ranges', count);
  const segments = parseSegments(file.available(header.segmentsOffset, count * header.segmentSize), wordSize);
  const loads = segments.filter(({ type }) => type === SegmentType.load);

  const notes: CoreNotes = { threads: [] };
  for (const { type, fileOffset, fileSize } of segments) {
    if (type === SegmentType.note) collectNotes(file, file.available(fileOffset, fileSize), notes);
  }
  const idOffset = PROCESS_ID_OFFSET[wordSize];
  return {
    format: 'elf-core',
    statedKind: notes.writer === 'createdump' ? undefined : notes.writer,
    os: 'linux',
    architecture,
    pointerSize: wordSize,
    processId:
      notes.processInfo && notes.processInfo.length >= idOffset + 4
        ? notes.processInfo.readUInt32LE(idOffset)
        : undefined,
    ...readThreads(notes.threads, architecture, wordSize),
    ...(notes.mappedFiles ? readMappedFiles(file, notes.mappedFiles, wordSize) : { modules: [] }),
    // What lies between a segment's file size and its memory size was left out. It is not known to be zero.
    listedRanges: loads.map(({ address, fileSize, fileOffset }) => ({
      start: address,
      end: address + fileSize,
      fileOffset,
    })),
    regions: disjoint(
      loads.map(({ address, memorySize, executable }) => ({
        start: address,
        end: address + memorySize,
        isExecutable: executable,
      })),
    ),
    segmentCount: loads.length,
  };
}

function countSegments(file: DumpFile, header: ElfHeader): number {
  if (header.segmentCount !== EXTENDED_COUNT || header.sectionsOffset === 0) return header.segmentCount;
  const count = file.available(header.sectionsOffset + SECTION_INFO_OFFSET[header.wordSize], 4);
  if (count.length === 4) return count.readUInt32LE();
  // The kernel writes that header last, so a cut core lacks it; but the first segment's data follows the table.
  const [first] = parseSegments(file.required(header.segmentsOffset, header.segmentSize), header.wordSize);
  return Math.max(0, Math.floor((first.fileOffset - header.segmentsOffset) / header.segmentSize));
}

function collectNotes(file: DumpFile, bytes: Buffer, notes: CoreNotes): void {
  for (const { owner, type, data } of parseNotes(bytes)) {
    if (owner !== 'CORE') continue;
    const thread = notes.threads.at(-1);
    if (type === NoteType.threadStatus)
      notes.writer ??= notes.mappedFiles ? 'createdump' : notes.processInfo ? 'gcore' : 'kernel';
    if (type === NoteType.threadStatus) file.checkCount('threads', notes.threads.push({ status: data }));
    else if (type === NoteType.processInfo) notes.processInfo = data;
    else if (type === NoteType.mappedFiles) notes.mappedFiles = data;
    else if (type === NoteType.signalInfo && thread) thread.signalInfo = data;
    else if (type === NoteType.floatState && thread) thread.floatState = data;
  }
}
