import { type Address, alignUp } from '../../common/hex.js';
import type { ByteSource } from '../../minidump/memory.js';
import { objectLayoutOf } from '../../dac/layout/object-layout.js';
import type { ObjectArrays } from './object-batch.js';
import { EMPTY, findEntry, Shape, type ShapeTable } from './shape-table.js';
import { type ObjectWords, objectWordsFor } from './object-words.js';

/** Small enough that a block and its batch stay in the processor's cache. */
export const BLOCK_SIZE = 256 * 1024;
/** In a 32-bit process both a block and the smallest object have half the size. */
export const MOST_OBJECTS_IN_BLOCK = Math.ceil(BLOCK_SIZE / objectLayoutOf({ pointerSize: 8 }).smallest);

/** The method table pointer and the length: all that tells an object's size. */
const SIZING_BYTES = 12;

/** An enum, because the bundler inlines those. Below `shortLengthBits`, no size overflows 32 bits. */
enum Limit {
  shortLengthBits = 14,
  widestPadding = 7,
}

/** The inner loop of the heap walk, over one block of memory at a time. */
export class BlockScanner {
  private readonly bytes = new Uint8Array(BLOCK_SIZE);
  private readonly words = new Int32Array(this.bytes.buffer);
  private readonly objects: ObjectWords;
  private readonly blockSize: number;
  private start: Address = 0;
  private padding = 0;
  /** Objects that start below this can be sized from the block. */
  end: Address = 0;

  constructor(
    private readonly memory: ByteSource,
    private readonly shapes: Pick<ShapeTable, 'entries'>,
    pointerSize: 4 | 8,
  ) {
    this.objects = objectWordsFor(pointerSize);
    this.blockSize = (BLOCK_SIZE * pointerSize) / 8;
  }

  /** False if the dump lacks the object at `start`. */
  load(start: Address, spanEnd: Address, alignment: number): boolean {
    const length = this.memory.read(start, this.bytes.subarray(0, Math.min(this.blockSize, spanEnd - start)));
    this.start = start;
    this.padding = alignment - 1;
    this.end = start + length - SIZING_BYTES + 1;
    return length >= SIZING_BYTES;
  }

  /** Appends the objects that start in [from, to). Returns where it stopped: below `to` at a type not in the table. */
  scan(from: Address, to: Address, batch: ObjectArrays): Address {
    const { words, start, objects } = this;
    const padding = objects.perPointer() === 2 ? Limit.widestPadding : this.padding;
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
      const low = objects.methodTableLow(words, word);
      const high = objects.high(words, word);
      if (low === fixedLow && high === fixedHigh) {
        addresses[count] = start + offset;
        types[count] = fixedType;
        sizes[count++] = fixedSize;
        offset = (offset + fixedSize + padding) & ~padding;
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
        const length = objects.length(words, word);
        if (length >>> Limit.shortLengthBits !== 0 && size + componentSize * (length >>> 0) >= BLOCK_SIZE) {
          sizes[count] = size + componentSize * (length >>> 0);
          batch.count = count + 1;
          return start + offset + alignUp(sizes[count], padding + 1);
        }
        size = (size + Math.imul(componentSize, length)) | 0;
        size = Math.max(size, objects.smallestSize());
      }
      sizes[count++] = size;
      offset = (offset + size + padding) & ~padding;
    }
    batch.count = count;
    return start + offset;
  }
}
