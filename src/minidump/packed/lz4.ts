// The formats of doc/lz4_Frame_format.md and doc/lz4_Block_format.md in lz4/lz4. The decoders on npm either need a
// native build or take the whole file at once, which a core does not allow.
import type { XXHashAPI } from 'xxhash-wasm';
import { SKIPPABLE_FRAME } from '../file-kinds.js';
import type { PackedFile } from './packed-file.js';

const FRAME_MAGIC = 0x184d2204;
const LEGACY_MAGIC = 0x184c2102;
const LEGACY_BLOCK_SIZE = 8 * 1024 * 1024;
/** Data that cannot be packed grows by a little. */
const LEGACY_PACKED_LIMIT = LEGACY_BLOCK_SIZE + Math.floor(LEGACY_BLOCK_SIZE / 255) + 16;
const FLAGS = { versionMask: 0xc0, version: 0x40, blockChecksums: 0x10, size: 0x08, checksum: 0x04, dictionary: 0x01 };
const BLOCK_SIZES: Readonly<Record<number, number | undefined>> = {
  0x40: 2 ** 16,
  0x50: 2 ** 18,
  0x60: 2 ** 20,
  0x70: 2 ** 22,
};
const STORED_BLOCK = 2 ** 31;
/** How far back a match can start, which may be in the block before. */
const WINDOW_SIZE = 64 * 1024;
const SHORTEST_MATCH = 4;
const LENGTH_GOES_ON = 15;
/** Below this length, a loop is faster than a call of copy. */
const SHORT_COPY = 32;

export async function loadLz4(): Promise<(file: PackedFile) => Iterable<Uint8Array>> {
  const xxhash = await (await import('xxhash-wasm')).default();
  return (file) => new Lz4Reader(file, xxhash).blocks();
}

class Lz4Reader {
  private position = 0;

  constructor(
    private readonly file: PackedFile,
    private readonly xxhash: XXHashAPI,
  ) {}

  /** Each block is overwritten by the next. */
  *blocks(): Generator<Buffer> {
    for (let magic = this.word(); magic !== undefined; magic = this.word()) {
      if (magic === FRAME_MAGIC) yield* this.frame();
      else if (magic === LEGACY_MAGIC) yield* this.legacyFrame();
      else if ((magic & SKIPPABLE_FRAME.magicMask) === SKIPPABLE_FRAME.magic) this.skipFrame();
      else throw this.file.damaged('something else follows its data');
    }
  }

  private *frame(): Generator<Buffer> {
    const start = this.take(2);
    if (!start) return;
    const [flags, blockCode] = start;
    const blockSize = BLOCK_SIZES[blockCode];
    if ((flags & FLAGS.versionMask) !== FLAGS.version || flags & FLAGS.dictionary || !blockSize)
      throw this.file.damaged('its header is wrong, or it needs a dictionary');
    const rest = this.take(flags & FLAGS.size ? 9 : 1);
    if (!rest) return;
    const headerHash = this.xxhash.h32Raw(Buffer.concat([start, rest.subarray(0, -1)]));
    if (rest.at(-1) !== ((headerHash >>> 8) & 0xff)) throw this.file.damaged('its header is wrong');

    const window = new Window(blockSize);
    const contentHash = flags & FLAGS.checksum ? this.xxhash.create32() : undefined;
    for (let word = this.word(); word; word = this.word()) {
      const length = word % STORED_BLOCK;
      if (length > blockSize) throw this.file.damaged('a block is longer than its header allows');
      const packed = this.take(length);
      if (!packed) return;
      if (flags & FLAGS.blockChecksums) this.expectChecksum(this.xxhash.h32Raw(packed));
      const block = word >= STORED_BLOCK ? window.store(packed) : this.decoded(window, packed);
      contentHash?.update(block);
      yield block;
    }
    if (contentHash) this.expectChecksum(contentHash.digest());
  }

  /** This format has no end mark: a length that no block can have is the magic number of the next frame. */
  private *legacyFrame(): Generator<Buffer> {
    const window = new Window(LEGACY_BLOCK_SIZE);
    for (let length = this.word(); length !== undefined; length = this.word()) {
      if (length > LEGACY_PACKED_LIMIT) {
        this.position -= 4;
        return;
      }
      const packed = this.take(length);
      if (packed) yield this.decoded(window, packed);
    }
  }

  private skipFrame(): void {
    const length = this.word() ?? 0;
    this.position += length;
  }

  private decoded(window: Window, packed: Buffer): Buffer {
    const block = window.decode(packed);
    if (!block) throw this.file.damaged('a block of its data cannot be decoded');
    return block;
  }

  private expectChecksum(actual: number): void {
    if ((this.word() ?? actual) !== actual) throw this.file.damaged('its checksum is wrong');
  }

  private word(): number | undefined {
    return this.take(4)?.readUInt32LE();
  }

  /** Undefined where the file is cut short, and from then on. */
  private take(length: number): Buffer | undefined {
    const bytes = Buffer.concat([...this.file.chunks(this.position, this.position + length)]);
    this.position += length;
    return bytes.length === length ? bytes : undefined;
  }
}

/** The block that is being decoded, after as much of the blocks before it as a match can reach. */
class Window {
  private readonly bytes: Buffer;
  private end = 0;

  constructor(private readonly blockSize: number) {
    this.bytes = Buffer.allocUnsafe(WINDOW_SIZE + blockSize);
  }

  store(block: Buffer): Buffer {
    this.slide();
    this.end += block.copy(this.bytes, this.end);
    return block;
  }

  /** A block is a run of sequences: a token with two lengths, literal bytes, and a match. Undefined if it is damaged. */
  decode(packed: Buffer): Buffer | undefined {
    this.slide();
    const { bytes, end: start } = this;
    const limit = start + this.blockSize;
    let from = 0;
    let to = start;
    while (from < packed.length) {
      const token = packed[from++];
      let length = token >> 4;
      if (length === LENGTH_GOES_ON) {
        do length += packed[from];
        while (packed[from++] === 0xff);
      }
      // A length that was read past the block's end is NaN, which fails these comparisons.
      if (!(from + length <= packed.length && to + length <= limit)) return undefined;
      if (length < SHORT_COPY) for (let index = 0; index < length; index++) bytes[to + index] = packed[from + index];
      else packed.copy(bytes, to, from, from + length);
      from += length;
      to += length;
      if (from === packed.length) break;

      const distance = packed[from++] + packed[from++] * 0x100;
      length = token & 0xf;
      if (length === LENGTH_GOES_ON) {
        do length += packed[from];
        while (packed[from++] === 0xff);
      }
      length += SHORTEST_MATCH;
      if (!(distance > 0 && distance <= to && to + length <= limit)) return undefined;
      if (length < SHORT_COPY) for (let at = to; at < to + length; at++) bytes[at] = bytes[at - distance];
      else if (length <= distance) bytes.copyWithin(to, to - distance, to - distance + length);
      else bytes.fill(bytes.subarray(to - distance, to), to, to + length);
      to += length;
    }
    this.end = to;
    return bytes.subarray(start, to);
  }

  private slide(): void {
    if (this.end <= WINDOW_SIZE) return;
    this.bytes.copyWithin(0, this.end - WINDOW_SIZE, this.end);
    this.end = WINDOW_SIZE;
  }
}
