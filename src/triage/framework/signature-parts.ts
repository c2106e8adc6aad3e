// The parts from which findings build their signatures.
import { createHash } from 'node:crypto';
import type { FrameEvidence, ThreadEvidence } from '../evidence/evidence-types.js';
import { plainMethodName } from '../evidence/plain-names.js';

export const TOP_FRAMES = 3;
const FRAMES_PER_THREAD = 2;
export const MOST_PLACES = 4;
const CHECKSUM_LENGTH = 8;

/** Which of these a framework method throws through differs between versions. */
const THROW_HELPER = /ThrowHelper|\.Throw\w*$|^System\.Runtime\.(CompilerServices|ExceptionServices)\./;
/** The stand-in for a name that the dump lacks has an address in it. */
export const STAND_IN = /<(method|unknown_type)_[0-9a-f]+>/g;

/** Where each thread is in the user's code, in an order that does not depend on the threads'. */
export function placesOf(threads: readonly Pick<ThreadEvidence, 'frames'>[]): string {
  const places = threads.map(({ frames }) => distinctNames(frames.filter(({ isUserCode }) => isUserCode)));
  return listed(places.flatMap((names) => (names.length > 0 ? names.slice(0, FRAMES_PER_THREAD).join(' < ') : [])));
}

/** The innermost methods of the user's, from the first trace that has any; else the framework's innermost. */
export function topFrames(...traces: (readonly FrameEvidence[])[]): string[] {
  const own = traces.map((frames) => frames.filter(({ isUserCode }) => isUserCode)).find(({ length }) => length > 0);
  if (own) return distinctNames(own).slice(0, TOP_FRAMES);
  return distinctNames(traces.flat())
    .filter((name) => !THROW_HELPER.test(name))
    .slice(0, 1);
}

function distinctNames(frames: readonly FrameEvidence[]): string[] {
  return [...new Set(frames.map(({ method }) => plainMethodName(method.replace(STAND_IN, '?'))))];
}

/** `at Shop.Cart.Pay < Shop.Program.Main` */
export function atCallers(callers: readonly string[]): string {
  return callers.length > 0 ? `at ${callers.join(' < ')}` : '';
}

/** `in Shop.Cart.Add, Shop.Cart.Pay`, sorted. */
export function inMethods(frames: readonly FrameEvidence[]): string {
  return listed(distinctNames(frames));
}

/** Places beyond the first few count through a checksum, which keeps the line short. */
function listed(places: readonly string[]): string {
  const sorted = [...new Set(places)].sort();
  const rest = sorted.splice(MOST_PLACES).join();
  if (rest !== '')
    sorted.push(`and others #${createHash('sha256').update(rest).digest('hex').slice(0, CHECKSUM_LENGTH)}`);
  return sorted.length > 0 ? `in ${sorted.join(', ')}` : '';
}
