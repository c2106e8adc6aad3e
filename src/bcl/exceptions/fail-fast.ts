import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import type { FrameRecord } from '../../dac/access/stacks.js';
import { type ManagedObject, objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { LONGEST_TEXT, type ManagedException, thrownOn } from './exceptions.js';
import type { ManagedThread } from '../../threads/managed-thread.js';

const LARGEST_FRAME = 4096;
/** The runtime records the first as thrown. .NET 8 replaces it with the second if the system passes the fatal exception to its handlers, as Wine does. */
const MARKS = ['System.ExecutionEngineException', 'System.Runtime.InteropServices.SEHException'];

export interface FailFast {
  /** Undefined if no message was given, or the dump lacks it. */
  readonly message?: string;
  /** The frame that called Environment.FailFast. */
  readonly caller?: FrameRecord;
  /** The one that was passed along. */
  readonly exception?: ManagedException;
}

/** Undefined unless the thread is ending the process through Environment.FailFast. */
export function failFastOf(thread: ManagedThread): FailFast | undefined {
  const { clr, record } = thread;
  const { lastThrown } = thrownOn(thread);
  if (!thread.native || !lastThrown || !MARKS.some((name) => lastThrown.object.type.isCoreType(name))) return undefined;
  const frames = clr.access.stacks.trace(record.osId).frames.filter((frame) => !frame.runtimeFrame || isHelper(frame));
  const isFailFast = ({ methodDesc }: FrameRecord): boolean =>
    clr.access.code.methodName(methodDesc)?.startsWith('System.Environment.FailFast(') ?? false;
  const first = frames.findIndex(isFailFast);
  if (first < 0) return undefined;
  const { sp } = frames[first];
  const caller = frames.slice(first).find((frame) => !isFailFast(frame));
  const strings =
    ifReadable(() =>
      isHelper(frames[first])
        ? protectedStrings(thread, sp)
        : pinnedStrings(clr, sp, frames.at(first + 1)?.sp ?? 0, caller?.sp ?? 0),
    ) ?? [];
  // A failed assertion also passes a heading. Its message is that of the exception which it passes along.
  const inherited = lastThrown.inner.at(0)?.messageAddress;
  const passed = strings.length === 1 ? strings[0] : strings.find(({ address }) => address === inherited);
  const message = ifReadable(() => passed?.text(LONGEST_TEXT));
  if (message === undefined) clr.reporter.partial('the dump does not tell what text Environment.FailFast was given.');
  return { message, caller, exception: lastThrown.inner.at(0) };
}

function isHelper({ runtimeFrame }: FrameRecord): boolean {
  return runtimeFrame?.startsWith('HelperMethodFrame') ?? false;
}

/** Before .NET 9, FailFast is a helper in the runtime, whose frame reports its arguments to the GC. */
function protectedStrings({ clr, record }: ManagedThread, frame: Address): ManagedObject[] {
  const references = clr.access.roots.stackReferences(record.osId).found.filter(({ sp }) => sp === frame);
  return stringsAmong(
    clr,
    references.map(({ object }) => object),
  );
}

/**
 * The runtime keeps no copy of the message. The innermost FailFast pins it for the call into the runtime, so that its
 * frame holds the address of the string's characters. The string's own address lies in the same frame on Linux, and
 * on Windows among the arguments of the outer overloads, which end at `callerSp`.
 */
function pinnedStrings(clr: ManagedProcess, start: Address, end: Address, callerSp: Address): ManagedObject[] {
  const inFrame = wordsIn(clr, start, end);
  const named = clr.dump.os === 'windows' ? wordsIn(clr, start, callerSp) : inFrame;
  return stringsAmong(
    clr,
    [...named].filter((word) => inFrame.has(word + clr.objectLayout.characters)),
  );
}

function wordsIn({ memory }: ManagedProcess, start: Address, end: Address): Set<Address> {
  const words = new Set<Address>();
  for (let slot = start; slot < Math.min(end, start + LARGEST_FRAME); slot += memory.pointerSize)
    words.add(memory.pointer(slot));
  return words;
}

function stringsAmong(clr: ManagedProcess, addresses: Address[]): ManagedObject[] {
  return addresses.flatMap((address) => objectAt(clr, address) ?? []).filter(({ type }) => type.isString);
}
