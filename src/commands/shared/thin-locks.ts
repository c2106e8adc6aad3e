import { hex } from '../../common/hex.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { thinLockOf } from '../../heap/object-header.js';
import type { ObjectBatch } from '../../heap/walk/object-batch.js';
import { asHex, type Hex, hexOrNull } from '../framework/result.js';
import { row, shortAddress, type Text } from '../framework/text.js';

const WIDTHS = [16, 16, 18, 14];

export interface ThinLockRow {
  readonly object: Hex;
  readonly type: string;
  readonly thread: Hex | null;
  readonly osId: number | null;
  readonly managedThreadId: number;
  readonly recursion: number;
}

export function* listThinLocks(clr: ManagedProcess, batches: Iterable<ObjectBatch>): Generator<ThinLockRow> {
  for (const { count, addresses, types } of batches) {
    for (let index = 0; index < count; index++) {
      const type = clr.types.all[types[index]];
      // A free block's header is whatever the memory held before.
      const lock = type.isFree ? undefined : thinLockOf(clr, addresses[index]);
      if (!lock) continue;
      const { owner, managedThreadId, recursion } = lock;
      yield {
        object: asHex(addresses[index]),
        type: type.name,
        thread: hexOrNull(owner?.address),
        osId: owner?.osId ?? null,
        managedThreadId,
        recursion,
      };
    }
  }
}

export function* thinLocksText(locks: Iterable<ThinLockRow>): Text {
  let isFirst = true;
  for (const { object, thread, osId, recursion, type } of locks) {
    if (isFirst) yield row(WIDTHS, 'Object', 'Thread', 'OSId', 'Recursion', 'Type');
    isFirst = false;
    yield row(WIDTHS, shortAddress(object), shortAddress(thread), `0x${hex(osId ?? 0)}`, recursion, type);
  }
}
