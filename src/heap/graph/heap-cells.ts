import { CommandError } from '../../common/errors.js';
import { extentAt, indexAtOrAfter } from '../../common/extents.js';
import { type Address, alignDown, alignUp } from '../../common/hex.js';
import { lazy, memoize } from '../../common/memo.js';
import { mapFile } from '../../common/native-memory.js';
import { type HeapSpan, NO_WHOLE_HEAP, whyNoWholeHeap } from '../managed-heap.js';
import type { ManagedProcess } from '../managed-process.js';
import { warnOfCollection } from '../walk/heap-walk.js';
import { requireMemory } from './memory-check.js';
import { type ObjectWords, objectWordsFor } from '../walk/object-words.js';

export const NO_CELL = -1;

const FOUR_GIB = 2 ** 32;
const BLOCK_SHIFT = 10;
const CHUNK_SHIFT = 20;
const CHUNK_SIZE = 1 << CHUNK_SHIFT;
const CACHED_CHUNKS = 1 << 15;
/** A smaller heap is read more quickly than koffi is loaded. */
const SMALLEST_MAPPED_HEAP = 16 << 20;
const LONGEST_READ = 1 << 30;

/** The words of a cached chunk. `from` and `to` count cells from its start, and `firstCell` is that start's number. */
enum Chunk {
  number,
  from,
  to,
  firstCell,
  stride,
}

/**
 * Numbers the heap's pointer-sized cells, span after span, so that an object is a 32-bit number and a set of objects a bitmap.
 * Gives random access to them through the mapped dump; on a host that cannot map it, each span is read when first used.
 */
export class HeapCells {
  readonly count: number;
  readonly cellSize: number;
  readonly objects: ObjectWords;
  readonly spans: readonly HeapSpan[];
  /** This array and the next are indexed by span. */
  private readonly firstCell: Uint32Array;
  private readonly words: (Int32Array | undefined)[];
  /** A span starts a new block of cells, so a block has one span. */
  private readonly spanOfBlock: Int32Array;
  /** For each megabyte of addresses, the part of it that belongs to the span last found there. */
  private readonly chunks = new Int32Array(CACHED_CHUNKS * Chunk.stride);

  constructor(private readonly clr: ManagedProcess) {
    warnOfCollection(clr);
    this.cellSize = clr.objectLayout.alignment;
    this.objects = objectWordsFor(clr.memory.pointerSize);
    const spans = (this.spans = clr.heap.spans());
    this.words = spans.map(() => undefined);
    this.firstCell = new Uint32Array(spans.length + 1);
    this.count = 0;
    for (const [span, { start, end }] of spans.entries()) {
      this.count += alignUp((end - start) / this.cellSize, 1 << BLOCK_SHIFT);
      this.firstCell[span + 1] = this.count;
    }
    if (this.count >= FOUR_GIB)
      throw new CommandError('the heap is larger than 32 GiB, the most in which sos can follow references.');
    this.spanOfBlock = new Int32Array(this.count >>> BLOCK_SHIFT);
    for (const span of spans.keys())
      this.spanOfBlock.fill(span, this.firstCell[span] >>> BLOCK_SHIFT, this.firstCell[span + 1] >>> BLOCK_SHIFT);
  }

  private readonly mappedDump = lazy(() => {
    const bytes = this.count * this.cellSize;
    const mapped = bytes < SMALLEST_MAPPED_HEAP ? undefined : mapFile(this.clr.dump.fileDescriptor);
    if (!mapped) requireMemory('Following references without koffi, which maps the dump,', bytes);
    return mapped;
  });

  /** NO_CELL outside the heap, and for an address that no object could have. */
  cellOf(address: Address): number {
    return this.cellOfWords(address | 0, (address / FOUR_GIB) | 0);
  }

  cellOfWords(low: number, high: number): number {
    const { chunks } = this;
    const chunk = (high << (32 - CHUNK_SHIFT)) | (low >>> CHUNK_SHIFT);
    const at = (chunk & (CACHED_CHUNKS - 1)) * Chunk.stride;
    const shift = this.objects.pointerShift();
    const cell = (low & (CHUNK_SIZE - 1)) >> shift;
    const isPlausible = ((high >>> CHUNK_SHIFT) | (low & ((1 << shift) - 1))) === 0;
    if (!isPlausible) return NO_CELL;
    if (chunks[at + Chunk.number] === chunk && cell >= chunks[at + Chunk.from] && cell < chunks[at + Chunk.to]) {
      return (chunks[at + Chunk.firstCell] + cell) >>> 0;
    }
    return this.findCell(high * FOUR_GIB + (low >>> 0), at);
  }

  /** The index of the cell's first word in `wordsOf(span)`. */
  wordOf(cell: number, span: number): number {
    return (cell - this.firstCell[span]) * this.objects.perPointer();
  }

  private findCell(address: Address, cacheAt: number): number {
    const span = indexAtOrAfter(this.spans, address);
    if (span === this.spans.length || address < this.spans[span].start) return NO_CELL;
    const { start, end } = this.spans[span];
    const chunkStart = alignDown(address, CHUNK_SIZE);
    const [from, to] = [start, end].map((bound) => (bound - chunkStart) / this.cellSize);
    const firstCell = this.firstCell[span] - from;
    this.chunks.set(
      [chunkStart / CHUNK_SIZE, Math.max(0, from), Math.min(CHUNK_SIZE / this.cellSize, to), firstCell],
      cacheAt,
    );
    return (firstCell + (address - chunkStart) / this.cellSize) >>> 0;
  }

  spanOf(cell: number): number {
    return this.spanOfBlock[cell >>> BLOCK_SHIFT];
  }

  addressOf(cell: number): Address {
    const span = this.spanOf(cell);
    return this.spans[span].start + (cell - this.firstCell[span]) * this.cellSize;
  }

  /** A span's memory, as 32-bit words. */
  wordsOf(span: number): Int32Array {
    return this.words[span] ?? this.loadedWords(span);
  }

  /** A span with gaps stays out of `words`, so that every search that touches it gets its warning. */
  private readonly loadedWords = memoize((span: number): Int32Array => {
    const { words, isWhole } = this.load(this.spans[span]);
    if (isWhole) this.words[span] = words;
    return words;
  });

  private load({ start, end }: HeapSpan): { words: Int32Array; isWhole: boolean } {
    const length = Math.floor((end - start) / 4);
    const range = extentAt(this.clr.dump.ranges, start);
    const fileOffset = range && range.end >= end ? range.fileOffset + start - range.start : undefined;
    const mapped = fileOffset !== undefined && fileOffset % 4 === 0 && this.mappedDump()?.(fileOffset, length * 4);
    if (mapped) return { words: new Int32Array(mapped), isWhole: true };
    const words = new Int32Array(length);
    return { words, isWhole: this.copy(start, words.buffer) };
  }

  /**
   * Copies a span, and returns whether the dump has all of it. Missing bytes stay zero, which reads as no object and no
   * reference.
   */
  private copy(start: Address, target: ArrayBuffer): boolean {
    let isWhole = true;
    const { dump, reporter } = this.clr;
    for (let done = 0; done < target.byteLength;) {
      const read = dump.memory.read(
        start + done,
        new Uint8Array(target, done, Math.min(LONGEST_READ, target.byteLength - done)),
      );
      done += read;
      if (read > 0) continue;
      isWhole = false;
      reporter.partial(`${NO_WHOLE_HEAP}, so some references could not be followed. ${whyNoWholeHeap(dump)}`);
      const next = dump.ranges.at(indexAtOrAfter(dump.ranges, start + done));
      done = next && next.start > start + done ? next.start - start : target.byteLength;
    }
    return isWhole;
  }
}
