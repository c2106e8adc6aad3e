// `$result`: what the latest evaluation in a debugged program has given.
import type { ManagedProcess } from '../heap/managed-process.js';
import type { Datum } from '../heap/values/datum.js';
import type { LiveOrigin } from '../minidump/dump.js';
import { noValue, type Outcome } from './problem.js';
import type { Span } from './syntax.js';

export const RESULT = '$result';

/** A value that outlasts the sessions of a process, each of which reads it anew. */
export type LastingValue = (clr: ManagedProcess) => Datum;

const results = new WeakMap<LiveOrigin, LastingValue>();

export function setResult(process: LiveOrigin, value: LastingValue): void {
  results.set(process, value);
}

export function resultIn(clr: ManagedProcess, at: Span): Outcome {
  const { live } = clr.target.dump;
  const read = live && results.get(live);
  return read ? read(clr) : noValue(at, () => 'no evaluation has given a result. In "sos debug", funceval gives one');
}
