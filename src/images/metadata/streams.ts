import { guidDigits } from '../../common/bytes.js';
import { DataError } from '../../common/errors.js';
import { alignUp } from '../../common/hex.js';
import { BlobReader } from './blob-reader.js';
import type { PagedBytes } from './paged-bytes.js';

export const ROOT_SIGNATURE = 0x424a5342; // "BSJB"
const VERSION_LENGTH_OFFSET = 12;
const LONGEST_STREAM_NAME = 32;
const GUID_SIZE = 16;

export interface Stream {
  offset: number;
  size: number;
}

const ABSENT: Stream = { offset: 0, size: 0 };

export function damagedMetadata(reason: string): DataError {
  return new DataError(`the metadata is damaged: ${reason}`);
}

/** The usual lower-case text of a GUID stored in Microsoft's mixed byte order. */
function guidText(bytes: Buffer): string {
  return guidDigits(bytes, 0).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** The metadata root's directory of streams, and the four heaps among them (ECMA-335 II.24.2). */
export class Streams {
  private readonly streams = new Map<string, Stream>();

  constructor(readonly bytes: PagedBytes) {
    if (bytes.u32(0) !== ROOT_SIGNATURE) throw damagedMetadata('it does not start with "BSJB"');
    const flagsOffset = VERSION_LENGTH_OFFSET + 4 + bytes.u32(VERSION_LENGTH_OFFSET);
    let at = flagsOffset + 4;
    for (let left = bytes.u16(flagsOffset + 2); left > 0; left--) {
      const stream = { offset: bytes.u32(at), size: bytes.u32(at + 4) };
      if (stream.offset + stream.size > bytes.size) throw damagedMetadata('a stream lies past its end');
      const name = bytes.terminatedUtf8(at + 8, at + 8 + LONGEST_STREAM_NAME);
      this.streams.set(name, stream);
      at += 8 + alignUp(name.length + 1, 4);
    }
  }

  find(name: string): Stream | undefined {
    return this.streams.get(name);
  }

  string(index: number): string {
    if (index === 0) return '';
    const heap = this.heapHolding('#Strings', index + 1);
    return this.bytes.terminatedUtf8(heap.offset + index, heap.offset + heap.size);
  }

  /** GUIDs are numbered from 1, and 0 is the nil GUID. */
  guid(index: number): string {
    if (index === 0) return guidText(Buffer.alloc(GUID_SIZE));
    const heap = this.heapHolding('#GUID', index * GUID_SIZE);
    return guidText(this.bytes.bytes(heap.offset + (index - 1) * GUID_SIZE, GUID_SIZE));
  }

  blob(index: number): Buffer {
    return index === 0 ? Buffer.alloc(0) : this.lengthPrefixed('#Blob', index);
  }

  /** The odd byte after the characters is a flag, and decoding drops it. */
  userString(index: number): string {
    return this.lengthPrefixed('#US', index).toString('utf16le');
  }

  private lengthPrefixed(heapName: string, index: number): Buffer {
    const start = this.heapHolding(heapName, index + 1).offset + index;
    const first = this.bytes.u8(start);
    const width = first < 0x80 ? 1 : first < 0xc0 ? 2 : 4;
    const length = width === 1 ? first : new BlobReader(this.bytes.bytes(start, width), 'the metadata').unsigned();
    this.heapHolding(heapName, index + width + length);
    return this.bytes.bytes(start + width, length);
  }

  private heapHolding(name: string, size: number): Stream {
    const heap = this.streams.get(name) ?? ABSENT;
    if (size > heap.size) throw damagedMetadata(`it points past the end of the ${name} heap`);
    return heap;
  }
}
