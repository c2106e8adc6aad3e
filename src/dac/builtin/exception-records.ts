import type { Address } from '../../common/hex.js';
import { followList } from '../../common/linked-list.js';
import type { Structs } from '../layout/structs.js';

/** The runtime's records of a thread's exceptions in flight, the newest first. */
export function exceptionsOf(structs: Structs, thread: Address): Generator<Address> {
  const previous = (info: Address): Address => structs.pointer(info, 'ExceptionInfo.PreviousNestedInfo');
  return followList('exceptions', newestException(structs, thread), previous);
}

/** Without funclets the record lies in the Thread, and is in use only while it holds an exception or a context. */
function newestException(structs: Structs, thread: Address): Address {
  if (!structs.has('Thread.CurrentExceptionInfo')) return structs.pointer(thread, 'Thread.ExceptionTracker');
  const info = thread + structs.offset('Thread.CurrentExceptionInfo');
  const fields = ['ExceptionInfo.ThrownObject', 'ExceptionInfo.Context', 'ExceptionInfo.PreviousNestedInfo'] as const;
  return fields.some((field) => structs.pointer(info, field) !== 0) ? info : 0;
}
