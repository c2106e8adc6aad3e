import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { ObjectBatch } from '../../heap/walk/object-batch.js';

const CAPACITY = 4096;

/** Objects that a table of the runtime names, in its order, as listings and totals take them. */
export function* batchesOf(clr: ManagedProcess, addresses: Iterable<Address>): Generator<ObjectBatch> {
  let batch: ObjectBatch | undefined;
  for (const address of addresses) {
    const span = clr.heap.spanAt(address);
    const object = objectAt(clr, address);
    const size = ifReadable(() => object?.size);
    if (!span || !object || size === undefined) {
      clr.reporter.partial('some of the listed objects are missing from the dump or damaged, and are not counted.');
      continue;
    }
    batch ??= new ObjectBatch(CAPACITY, span);
    if (batch.span !== span || batch.count === CAPACITY) {
      yield batch;
      [batch.span, batch.count] = [span, 0];
    }
    batch.addresses[batch.count] = address;
    batch.sizes[batch.count] = size;
    batch.types[batch.count++] = object.type.index;
  }
  if (batch) yield batch;
}
