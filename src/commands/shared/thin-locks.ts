import { hex } from '../../common/hex.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { thinLocksIn } from '../../heap/thin-locks.js';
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
  for (const batch of batches) {
    for (const { object, owner, managedThreadId, recursion } of thinLocksIn(clr, batch)) {
      yield {
        object: asHex(object.address),
        type: object.type.name,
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
