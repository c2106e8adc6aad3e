import { MissingMemoryError } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import { SMALLEST_PAGE } from '../common/sizes.js';
import type { ByteSource } from './byte-source.js';

export type { ByteSource };

const CACHED_PAGES = 4096;
const FOUR_GIB = 2 ** 32;
const LONGEST_NAME = 32_768;

/** Little-endian reads of small values through a page cache. Absent bytes throw MissingMemoryError. */
export class Memory implements ByteSource {
  private readonly cache = Buffer.allocUnsafeSlow(SMALLEST_PAGE * CACHED_PAGES);
  private readonly view = new DataView(this.cache.buffer);
  private readonly cachedPage = new Float64Array(CACHED_PAGES).fill(-1);
  private readonly cachedLength = new Uint16Array(CACHED_PAGES);

  constructor(
    private readonly source: ByteSource,
    readonly pointerSize: 4 | 8,
  ) {}

  /** Bypasses the cache: for large blocks. */
  read(address: Address, target: Uint8Array): number {
    return isAddress(address) ? this.source.read(address, target) : 0;
  }

  has(address: Address): boolean {
    return this.cacheOffset(address, 1) >= 0 || this.read(address, new Uint8Array(1)) === 1;
  }

  bytes(address: Address, length: number): Buffer {
    const at = this.cacheOffset(address, length);
    if (at >= 0) return Buffer.from(this.cache.subarray(at, at + length));
    // A count from a damaged dump must not allocate gigabytes for memory that is not there.
    if (length > SMALLEST_PAGE && !this.has(address + length - 1)) throw new MissingMemoryError(address + length - 1);
    const bytes = Buffer.allocUnsafe(length);
    const count = this.read(address, bytes);
    if (count < length) throw new MissingMemoryError(address + count);
    return bytes;
  }

  u8(address: Address): number {
    const at = this.cacheOffset(address, 1);
    return at >= 0 ? this.cache[at] : this.bytes(address, 1)[0];
  }

  u16(address: Address): number {
    const at = this.cacheOffset(address, 2);
    return at >= 0 ? this.view.getUint16(at, true) : this.bytes(address, 2).readUInt16LE();
  }

  i16(address: Address): number {
    return (this.u16(address) << 16) >> 16;
  }

  u32(address: Address): number {
    const at = this.cacheOffset(address, 4);
    return at >= 0 ? this.view.getUint32(at, true) : this.bytes(address, 4).readUInt32LE();
  }

  i32(address: Address): number {
    return this.u32(address) | 0;
  }

  u64(address: Address): bigint {
    return this.bytes(address, 8).readBigUInt64LE();
  }

  /** A pointer or size, as wide as the target's. A value above 2^53 comes back rounded, and is no readable address. */
  pointer(address: Address): Address {
    if (this.pointerSize === 4) return this.u32(address);
    const at = this.cacheOffset(address, 8);
    if (at < 0) return this.u32(address) + this.u32(address + 4) * FOUR_GIB;
    return this.view.getUint32(at, true) + this.view.getUint32(at + 4, true) * FOUR_GIB;
  }

  /** A native integer, with all its bits. */
  word(address: Address): bigint {
    return this.pointerSize === 4 ? BigInt(this.u32(address)) : this.u64(address);
  }

  signedWord(address: Address): bigint {
    return BigInt.asIntN(this.pointerSize * 8, this.word(address));
  }

  /** Whether a word that `pointer` gave has all its bits set, or is for another reason too large to be an address. */
  isBeyondAddresses(word: number): boolean {
    return word >= (this.pointerSize === 4 ? FOUR_GIB - 1 : Number.MAX_SAFE_INTEGER + 1);
  }

  utf16(address: Address, characters: number): string {
    return this.bytes(address, characters * 2).toString('utf16le');
  }

  terminatedUtf8(address: Address): string {
    let length = 0;
    while (length < LONGEST_NAME && this.u8(address + length) !== 0) length++;
    return this.bytes(address, length).toString('utf8');
  }

  terminatedUtf16(address: Address): string {
    let length = 0;
    while (length < LONGEST_NAME && this.u16(address + length * 2) !== 0) length++;
    return this.utf16(address, length);
  }

  /** Where the cache holds these bytes, or -1 if they cross a page or the page is not there from its start. */
  private cacheOffset(address: Address, length: number): number {
    if (!isAddress(address)) return -1;
    const page = Math.floor(address / SMALLEST_PAGE);
    const slot = page & (CACHED_PAGES - 1);
    const slotStart = slot * SMALLEST_PAGE;
    if (this.cachedPage[slot] !== page) {
      this.cachedLength[slot] = this.source.read(
        page * SMALLEST_PAGE,
        this.cache.subarray(slotStart, slotStart + SMALLEST_PAGE),
      );
      this.cachedPage[slot] = page;
    }
    const offset = address - page * SMALLEST_PAGE;
    return offset + length <= this.cachedLength[slot] ? slotStart + offset : -1;
  }
}

function isAddress(value: number): boolean {
  return value >= 0 && value <= Number.MAX_SAFE_INTEGER;
}
