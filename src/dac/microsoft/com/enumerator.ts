import type { Layout } from './layout.js';

const BATCH = 256;

interface Enumerator {
  /** Fills the buffer, and returns how many items it wrote. */
  Next(capacity: number, items: Buffer): number;
  release(): void;
}

/** The items of an ISOSEnum, which is released at the end. */
export function* readAll<T>(enumerator: Enumerator, item: Layout<T>): Generator<T> {
  try {
    const bytes = Buffer.alloc(BATCH * item.size);
    for (let count = BATCH; count === BATCH;) {
      count = enumerator.Next(BATCH, bytes);
      for (let index = 0; index < count; index++) yield item.read(bytes, index * item.size);
    }
  } finally {
    enumerator.release();
  }
}
