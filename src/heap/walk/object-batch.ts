import type { HeapSpan } from '../managed-heap.js';

/** Objects of one span, in address order, as parallel arrays. The walk overwrites it at each step. */
export class ObjectBatch {
  count = 0;
  readonly addresses: Float64Array;
  /** Without the padding to the next object. */
  readonly sizes: Float64Array;
  /** `ManagedType.index` */
  readonly types: Int32Array;

  constructor(
    capacity: number,
    public span: HeapSpan,
  ) {
    this.addresses = new Float64Array(capacity);
    this.sizes = new Float64Array(capacity);
    this.types = new Int32Array(capacity);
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
