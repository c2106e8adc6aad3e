import { DataError } from '../../common/errors.js';
import { HEAP_DUMP_ADVICE, NO_WHOLE_HEAP } from '../../heap/managed-heap.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { lacksHeap } from '../../minidump/dump-kind.js';

/** A dump without the heap lacks types and statics too, and must not pass for a process that never used them. */
export function requireHeap({ dump }: ManagedProcess): void {
  if (lacksHeap(dump)) throw new DataError(`${NO_WHOLE_HEAP}. ${HEAP_DUMP_ADVICE}`);
}
