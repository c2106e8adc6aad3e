import type { Memory } from '../../minidump/memory.js';
import { OBJECT_HEADER } from '../../dac/layout/object-layout.js';
import { BLOCK_SIZE } from './block-scanner.js';
import type { ObjectBatch } from './object-batch.js';

const HEADER_SIZE = 4;

/** Reads the headers of a whole batch at once. */
export class HeaderReader {
  private readonly bytes = new Uint8Array(BLOCK_SIZE + HEADER_SIZE);
  private readonly words = new Int32Array(this.bytes.buffer);

  constructor(private readonly memory: Memory) {}

  /** The positions in the batch of the objects whose header passes the test. */
  select({ count, addresses }: ObjectBatch, test: (header: number) => boolean): number[] {
    const selected: number[] = [];
    if (count === 0) return selected;
    const { memory, words } = this;
    const first = addresses[0];
    const wanted = this.bytes.subarray(0, addresses[count - 1] - first + HEADER_SIZE);
    const wordCount = memory.read(first + OBJECT_HEADER, wanted) >> 2;
    for (let index = 0; index < count; index++) {
      const word = (addresses[index] - first) >> 2;
      const header = word < wordCount ? words[word] : this.lone(addresses[index]);
      if (header !== 0 && test(header)) selected.push(index);
    }
    return selected;
  }

  /** Only the first header after a hole in the dump can be missing, and the walk reports the hole. */
  private lone(object: number): number {
    const header = object + OBJECT_HEADER;
    return this.memory.has(header) ? this.memory.i32(header) : 0;
  }
}
