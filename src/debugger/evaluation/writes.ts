import type { Address } from '../../common/hex.js';
import { objectAt } from '../../heap/managed-object.js';
import type { Datum } from '../../heap/values/datum.js';
import type { Debuggee } from '../debuggee.js';

const POINTER_SIZE = 8;

/** Writes the bytes of `value`, and tells the GC of the references in a struct. The session is stale afterwards. */
export async function writeValue({ host }: Debuggee, address: Address, bytes: Buffer, value: Datum): Promise<void> {
  await host.call('writeBytes', address, bytes);
  if (value.kind !== 'struct' || !value.instance.type.record.containsPointers) return;
  const { clr } = value.instance;
  // The barrier does no harm to a number that looks like an address, so every such word goes through it.
  const writes = Array.from({ length: Math.floor(bytes.length / POINTER_SIZE) }, (_, index) => ({
    slot: address + index * POINTER_SIZE,
    object: Number(bytes.readBigUInt64LE(index * POINTER_SIZE)),
  })).filter(({ object }) => Number.isSafeInteger(object) && clr.heap.spanAt(object) && objectAt(clr, object));
  if (writes.length > 0) await host.call('writeReferences', writes);
}
