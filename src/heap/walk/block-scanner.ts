import { type Address, alignUp } from '../../common/hex.js';
import type { ByteSource } from '../../minidump/memory.js';
import { MARK_BITS, OBJECT_ALIGNMENT, SMALLEST_OBJECT } from '../object-layout.js';
import type { ObjectBatch } from './object-batch.js';
import { EMPTY, findEntry, Shape, type ShapeTable } from './shape-table.js';

/** Small enough that a block and its batch stay in the processor's cache. */
export const BLOCK_SIZE = 256 * 1024;
export const MOST_OBJECTS_IN_BLOCK = Math.ceil(BLOCK_SIZE / SMALLEST_OBJECT);

/** The method table pointer and the length: all that tells an object's size. */
const SIZING_BYTES = 12;

/** The inner loop of the heap walk, over one block of memory at a time. */
export class BlockScanner {
  private readonly bytes = new Uint8Array(BLOCK_SIZE);
  private readonly words = new Int32Array(this.bytes.buffer);
  private start: Address = 0;
  /** Objects that start below this can be sized from the block. */
  end: Address = 0;

  constructor(
    private readonly memory: ByteSource,
    private readonly shapes: ShapeTable,
  ) {}

  /** False if the dump lacks the object at `start`. */
  load(start: Address, spanEnd: Address): boolean {
    const length = this.memory.read(start, this.bytes.subarray(0, Math.min(BLOCK_SIZE, spanEnd - start)));
    this.start = start;
    this.end = start + length - SIZING_BYTES + 1;
    return length >= SIZING_BYTES;
  }

  /** Appends the objects that start in [from, to). Returns where it stopped: below `to` at a type not in the table. */
  scan(from: Address, to: Address, batch: ObjectBatch): Address {
    const { words, start } = this;
    const { entries } = this.shapes;
    const { addresses, sizes, types } = batch;
    const stop = (to - start) | 0;
    let offset = (from - start) | 0;
    let count = batch.count;
    while (offset < stop) {
      const word = offset >> 2;
      const entry = findEntry(entries, words[word] & ~MARK_BITS, words[word + 1]);
      if (entry === EMPTY) break;
      const size = Math.max(
        SMALLEST_OBJECT,
        entries[entry + Shape.baseSize] + entries[entry + Shape.componentSize] * (words[word + 2] >>> 0),
      );
      addresses[count] = start + offset;
      sizes[count] = size;
      types[count++] = entries[entry + Shape.typeIndex];
      if (size >= BLOCK_SIZE) {
        // The size may not fit the 32-bit arithmetic below.
        batch.count = count;
        return start + offset + alignUp(size, OBJECT_ALIGNMENT);
      }
      offset += ((size | 0) + OBJECT_ALIGNMENT - 1) & -OBJECT_ALIGNMENT;
    }
    batch.count = count;
    return start + offset;
  }
}
