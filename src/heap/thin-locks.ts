import { perOwner } from '../common/memo.js';
import { ManagedObject } from './managed-object.js';
import type { ManagedProcess } from './managed-process.js';
import { isThinLock, type ThinLock, thinLockOf } from './object-header.js';
import { HeaderReader } from './walk/header-reader.js';
import type { ObjectBatch } from './walk/object-batch.js';

const headersOf = perOwner((clr: ManagedProcess) => new HeaderReader(clr.memory));

export function* thinLocksIn(clr: ManagedProcess, batch: ObjectBatch): Generator<ThinLock & { object: ManagedObject }> {
  for (const index of headersOf(clr).select(batch, isThinLock)) {
    const object = new ManagedObject(clr, clr.types.all[batch.types[index]], batch.addresses[index]);
    // A free block's header is whatever the memory held before.
    const lock = object.type.isFree ? undefined : thinLockOf(clr, object.address);
    if (lock) yield { ...lock, object };
  }
}
