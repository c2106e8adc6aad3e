import { type DumpFile, type Listed, records } from '../dump-file.js';

const STREAM_TYPES = {
  threads: 3,
  modules: 4,
  memory: 5,
  exception: 6,
  systemInfo: 7,
  memory64: 9,
  handles: 12,
  miscInfo: 15,
  memoryInfo: 16,
  threadInfo: 17,
  threadNames: 24,
  linuxProcessStatus: 0x4767_0004,
} as const;
type StreamName = keyof typeof STREAM_TYPES;

const HEADER = { size: 32, streamCount: 8, directory: 12, time: 20, flags: 24 };
const DIRECTORY_ENTRY = { size: 12, type: 0, location: 4 };
const LOCATION = { length: 0, offset: 4 };
const UNUSED_STREAM = 0;
const LONGEST_STRING_BYTES = 65_536;

/** The streams of a minidump, and the data they point at. */
export class Streams {
  /** MINIDUMP_TYPE */
  readonly flags: number;
  /** When the dump was written, in whole seconds since 1970. */
  readonly time: number;
  private readonly entries = new Map<number, Buffer>();

  constructor(readonly file: DumpFile) {
    const header = file.required(0, HEADER.size);
    this.flags = header.readUInt32LE(HEADER.flags);
    this.time = header.readUInt32LE(HEADER.time);
    const count = header.readUInt32LE(HEADER.streamCount);
    file.checkCount('streams', count);
    const directory = file.required(header.readUInt32LE(HEADER.directory), count * DIRECTORY_ENTRY.size);
    for (const entry of records(directory, DIRECTORY_ENTRY.size)) {
      const type = entry.readUInt32LE(DIRECTORY_ENTRY.type);
      if (type === UNUSED_STREAM || this.entries.has(type)) continue;
      const location = entry.subarray(DIRECTORY_ENTRY.location);
      file.expect(location.readUInt32LE(LOCATION.offset), location.readUInt32LE(LOCATION.length));
      this.entries.set(type, location);
    }
    if (this.entries.size === 0) {
      throw file.damaged('it is a minidump whose stream directory is empty or zeros, so its writer did not finish');
    }
  }

  /** What the file holds of a stream; undefined if that is less than `leastLength`. */
  stream(name: StreamName, leastLength: number): Buffer | undefined {
    const location = this.entries.get(STREAM_TYPES[name]);
    const bytes = location && this.located(location, 0);
    return bytes && bytes.length >= leastLength ? bytes : undefined;
  }

  /** The records of a stream that starts with their 32-bit count. */
  list(name: StreamName, recordSize: number, limit: Listed): Buffer[] {
    const bytes = this.stream(name, 4);
    if (!bytes) return [];
    const count = bytes.readUInt32LE(0);
    this.file.checkCount(limit, count);
    // Some writers pad the count to eight bytes.
    const statedLength = this.entries.get(STREAM_TYPES[name])?.readUInt32LE(LOCATION.length);
    return records(bytes.subarray(statedLength === 8 + count * recordSize ? 8 : 4), recordSize, count);
  }

  /** The data that the MINIDUMP_LOCATION_DESCRIPTOR at `offset` in `record` points at. */
  located(record: Buffer, offset: number, mostBytes = Infinity): Buffer {
    const length = record.readUInt32LE(offset + LOCATION.length);
    return this.file.available(record.readUInt32LE(offset + LOCATION.offset), Math.min(length, mostBytes));
  }

  string(fileOffset: number): string {
    if (fileOffset === 0) return '';
    const prefix = this.file.available(fileOffset, 4);
    if (prefix.length < 4 || prefix.readUInt32LE() > LONGEST_STRING_BYTES) return '';
    return this.file
      .available(fileOffset + 4, prefix.readUInt32LE())
      .toString('utf16le')
      .split('\0', 1)[0];
  }
}
