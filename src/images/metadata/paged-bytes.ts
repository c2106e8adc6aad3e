import { DataError, MissingMemoryError } from '../../common/errors.js';
import { SMALLEST_PAGE } from '../../common/sizes.js';
import type { ByteSource } from '../../minidump/memory.js';

/** A range of a source, read a page at a time on first use: a dump may hold only some of its pages. */
export class PagedBytes {
  private readonly pages = new Map<number, Buffer>();
  /** How far into a page of the source the range starts. Our pages end where the source's do. */
  private readonly skew: number;
  private page: Buffer = Buffer.alloc(0);
  private pageStart = 0;

  constructor(
    private readonly source: ByteSource,
    private readonly position: number,
    readonly size: number,
  ) {
    this.skew = position % SMALLEST_PAGE;
  }

  u16(offset: number): number {
    const at = this.turnTo(offset, 2);
    return at >= 0 ? this.page.readUInt16LE(at) : this.uncached(offset, 2).readUInt16LE();
  }

  u32(offset: number): number {
    const at = this.turnTo(offset, 4);
    return at >= 0 ? this.page.readUInt32LE(at) : this.uncached(offset, 4).readUInt32LE();
  }

  u8(offset: number): number {
    const at = this.turnTo(offset, 1);
    return at >= 0 ? this.page[at] : this.uncached(offset, 1)[0];
  }

  /** May be a view of the cache, so it is not to be written to. */
  bytes(offset: number, length: number): Buffer {
    if (length === 0) return Buffer.alloc(0);
    const at = this.turnTo(offset, length);
    return at >= 0 ? this.page.subarray(at, at + length) : this.uncached(offset, length);
  }

  /** The text from `offset` to a zero byte, or to `end` if there is none. */
  terminatedUtf8(offset: number, end: number): string {
    const at = this.turnTo(offset, 1);
    const zero = at >= 0 ? this.page.indexOf(0, at) : -1;
    if (zero >= 0) return this.page.toString('utf8', at, Math.min(zero, at + end - offset));
    let length = 0;
    while (offset + length < end && this.u8(offset + length) !== 0) length++;
    return this.bytes(offset, length).toString('utf8');
  }

  /** Makes the page of `offset` current. Gives the place of the bytes in it, or -1 if it does not hold them all. */
  private turnTo(offset: number, length: number): number {
    if (offset < this.pageStart || offset + length > this.pageStart + this.page.length) {
      if (offset + length > this.size) throw new DataError('the metadata is damaged: it points past its own end');
      const number = Math.floor((offset + this.skew) / SMALLEST_PAGE);
      this.pageStart = Math.max(0, number * SMALLEST_PAGE - this.skew);
      this.page = this.pages.get(number) ?? this.load(number);
    }
    const at = offset - this.pageStart;
    return at + length <= this.page.length ? at : -1;
  }

  private load(number: number): Buffer {
    const end = Math.min(this.size, (number + 1) * SMALLEST_PAGE - this.skew);
    const buffer = Buffer.allocUnsafeSlow(end - this.pageStart);
    const page = buffer.subarray(0, this.source.read(this.position + this.pageStart, buffer));
    this.pages.set(number, page);
    return page;
  }

  private uncached(offset: number, length: number): Buffer {
    const start = this.position + offset;
    // A damaged length must not allocate for bytes that are not there.
    if (length > SMALLEST_PAGE) this.u8(offset + length - 1);
    const bytes = Buffer.allocUnsafe(length);
    const count = this.source.read(start, bytes);
    if (count < length) throw new MissingMemoryError(start + count);
    return bytes;
  }
}
