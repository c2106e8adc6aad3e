import { type Address, alignUp } from '../../common/hex.js';
import type { ByteSource } from '../../minidump/memory.js';
import { OBJECT_ALIGNMENT, SMALLEST_OBJECT } from '../../dac/layout/object-layout.js';
import type { ObjectArrays } from './object-batch.js';
import { EMPTY, findEntry, Shape, type ShapeTable } from './shape-table.js';

/** Small enough that a block and its batch stay in the processor's cache. */
export const BLOCK_SIZE = 256 * 1024;
export const MOST_OBJECTS_IN_BLOCK = Math.ceil(BLOCK_SIZE / SMALLEST_OBJECT);

/** The method table pointer and the length: all that tells an object's size. */
const SIZING_BYTES = 12;

/** An enum, because the bundler inlines those. Below `shortLengthBits`, no size overflows 32 bits. */
enum Limit {
  shortLengthBits = 14,
  smallest = 24,
  padding = 7,
}

/** The inner loop of the heap walk, over one block of memory at a time. */
export class BlockScanner {
  private readonly bytes = new Uint8Array(BLOCK_SIZE);
  private readonly words = new Int32Array(this.bytes.buffer);
  private start: Address = 0;
  /** Objects that start below this can be sized from the block. */
  end: Address = 0;

  constructor(
    private readonly memory: ByteSource,
    private readonly shapes: Pick<ShapeTable, 'entries'>,
  ) {}

  /** False if the dump lacks the object at `start`. */
  load(start: Address, spanEnd: Address): boolean {
    const length = this.memory.read(start, this.bytes.subarray(0, Math.min(BLOCK_SIZE, spanEnd - start)));
    this.start = start;
    this.end = start + length - SIZING_BYTES + 1;
    return length >= SIZING_BYTES;
  }

  /** Appends the objects that start in [from, to). Returns where it stopped: below `to` at a type not in the table. */
  scan(from: Address, to: Address, batch: ObjectArrays): Address {
    const { words, start } = this;
    const { entries } = this.shapes;
    const { addresses, sizes, types } = batch;
    const stop = (to - start) | 0;
    let offset = (from - start) | 0;
    let count = batch.count;
    // The last type of fixed size. When it comes again, the processor can guess the step, and need not wait for the table.
    let fixedLow = EMPTY;
    let fixedHigh = EMPTY;
    let fixedType = 0;
    let fixedSize = 0;
    while (offset < stop) {
      const word = offset >> 2;
      const low = words[word] & ~Limit.padding;
      const high = words[word + 1];
      if (low === fixedLow && high === fixedHigh) {
        addresses[count] = start + offset;
        types[count] = fixedType;
        sizes[count++] = fixedSize;
        offset = (offset + fixedSize + Limit.padding) & ~Limit.padding;
        continue;
      }
      const entry = findEntry(entries, low, high);
      if (entry === EMPTY) break;
      addresses[count] = start + offset;
      types[count] = entries[entry + Shape.typeIndex];
      // Each object's address waits for the size of the one before, so this path stays short and in integers.
      let size = entries[entry + Shape.baseSize];
      const componentSize = entries[entry + Shape.componentSize];
      if (componentSize === 0) {
        fixedLow = low;
        fixedHigh = high;
        fixedType = types[count];
        fixedSize = size;
      } else {
        const length = words[word + 2];
        if (length >>> Limit.shortLengthBits !== 0 && size + componentSize * (length >>> 0) >= BLOCK_SIZE) {
          sizes[count] = size + componentSize * (length >>> 0);
          batch.count = count + 1;
          return start + offset + alignUp(sizes[count], OBJECT_ALIGNMENT);
        }
        size = (size + Math.imul(componentSize, length)) | 0;
        size = Math.max(size, Limit.smallest);
      }
      sizes[count++] = size;
      offset = (offset + size + Limit.padding) & ~Limit.padding;
    }
    batch.count = count;
    return start + offset;
  }
}
