import { alignUp } from '../../common/hex.js';
import type { HeapSpan } from '../managed-heap.js';

const BYTES_PER_OBJECT = 20;

/** Objects as parallel arrays, which may lie in memory that threads share. */
export class ObjectArrays {
  count = 0;
  readonly addresses: Float64Array;
  /** The sizes leave out the padding before the next object. */
  readonly sizes: Float64Array;
  /** `ManagedType.index` */
  readonly types: Int32Array;

  constructor(
    capacity: number,
    buffer: ArrayBufferLike = new ArrayBuffer(ObjectArrays.bytesFor(capacity)),
    offset = 0,
  ) {
    this.addresses = new Float64Array(buffer, offset, capacity);
    this.sizes = new Float64Array(buffer, offset + this.addresses.byteLength, capacity);
    this.types = new Int32Array(buffer, this.sizes.byteOffset + this.sizes.byteLength, capacity);
  }

  static bytesFor(capacity: number): number {
    return alignUp(capacity * BYTES_PER_OBJECT, Float64Array.BYTES_PER_ELEMENT);
  }
}

/** Objects of one span, in address order, that start within one block. The walk overwrites it at each step. */
export class ObjectBatch extends ObjectArrays {
  constructor(
    capacity: number,
    public span: HeapSpan,
    shared?: ObjectArrays,
  ) {
    super(capacity, shared?.addresses.buffer, shared?.addresses.byteOffset);
  }

  /** Drops the objects for which `keep` is false. */
  retain(keep: (address: number, size: number, type: number) => boolean): void {
    const { addresses, sizes, types, count } = this;
    let kept = 0;
    for (let index = 0; index < count; index++) {
      if (keep(addresses[index], sizes[index], types[index])) this.move(index, kept++);
    }
    this.count = kept;
  }

  move(from: number, to: number): void {
    this.addresses[to] = this.addresses[from];
    this.sizes[to] = this.sizes[from];
    this.types[to] = this.types[from];
  }
}
