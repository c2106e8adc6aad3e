// A chain is a list of frames, innermost first, in which each awaits the one before it.
import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { type ManagedObject, objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { ageOfTimeLimit } from '../clock.js';
import type { AsyncFrame } from './async-frame.js';
import { pendingFramesOf } from './async-graph.js';

const LONGEST_CHAIN = 200;

/** These methods set the time limit of a single call, so the age of the limit is the age of the call. */
const TIMED_CALL = /^System\.Net\.Http\.HttpClient[+.]|^Npgsql\..*RentAsync/;

export type Chain = readonly AsyncFrame[];

/** The frame and all that awaits it. Where several frames await one, the chain follows the first. */
export function chainFrom(start: AsyncFrame): AsyncFrame[] {
  return chainAlong(start, ({ continuations }) => continuations.at(0));
}

/** The frame and all that it awaits. Where a frame awaits several, the chain follows one of them. */
export function chainTo(end: AsyncFrame): AsyncFrame[] {
  return chainAlong(end, ({ resumedBy }) => resumedBy).reverse();
}

export function chainThrough(frame: AsyncFrame): AsyncFrame[] {
  return [...new Set([...chainTo(frame), ...chainFrom(frame)])];
}

function chainAlong(first: AsyncFrame, next: (frame: AsyncFrame) => AsyncFrame | undefined): AsyncFrame[] {
  const chain = new Set([first]);
  // The loop also visits what it adds, and so ends at a cycle.
  for (const frame of chain) if (chain.size < LONGEST_CHAIN) chain.add(next(frame) ?? frame);
  return [...chain];
}

/** Whether the frame is a method that is stopped at an await. A running state machine has a negative state. */
export function isSuspended({ isMethod, site }: AsyncFrame): boolean {
  return isMethod && (site.state ?? 0) >= 0;
}

const framesByAddress = perOwner(
  (clr: ManagedProcess) => new Map(pendingFramesOf(clr).map((frame) => [frame.object.address, frame])),
);

/** Undefined unless the address is that of a task that has not completed. */
export function pendingFrameAt(clr: ManagedProcess, address: Address): AsyncFrame | undefined {
  return framesByAddress(clr).get(address);
}

/** What a method's `this`, arguments and locals refer to. The compiler numbers their names, so no shape has them. */
export function variablesOf({ machine }: AsyncFrame): ManagedObject[] {
  if (!machine) return [];
  const { clr, type, data } = machine;
  return type.fields.flatMap((each) => {
    if (!each.isInstance || each.record.elementType !== ElementType.Class) return [];
    const address = ifReadable(() => clr.memory.pointer(each.addressIn(data)));
    return (address && objectAt(clr, address)) || [];
  });
}

/** A lower bound, in milliseconds, for how long the chain's HTTP call or its wait for a connection has lasted. */
export function ageOfCall(chain: Chain): number | undefined {
  const call = chain.find(({ site }) => TIMED_CALL.test(site.name));
  return call && variablesOf(call).flatMap((object) => ifReadable(() => ageOfTimeLimit(object)) ?? [])[0];
}
