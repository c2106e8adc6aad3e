// Threads and frames as findings show them.
import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { fileName } from '../../common/paths.js';
import type { FrameRecord } from '../../dac/access/stacks.js';
import { findCycles } from '../../threads/stacks/frame-cycles.js';
import { reportedStackOf } from '../../threads/stacks/frames.js';
import { frameName, methodLabel } from '../../code/methods.js';
import { inlinedAt, type LastAction } from '../../code/inlined-calls.js';
import { type SourceLine, sourceLineOf } from '../../code/sources/source-lines.js';
import { type ManagedThread, managedThreads } from '../../threads/managed-thread.js';
import { isUserMethod } from '../../code/user-code.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { rowOf } from '../../images/metadata/tokens.js';
import type { FrameEvidence, ThreadEvidence } from './evidence-types.js';

const MOST_FRAMES = 200;
const PINVOKE = 0x2000;

export type CodePlace = Pick<FrameRecord, 'ip' | 'methodDesc' | 'isActive' | 'runtimeFrame'>;

export const threadEvidence = perOwner((thread: ManagedThread): ThreadEvidence => {
  const { clr } = thread;
  const { osId, managedId } = thread.record;
  const frames = ifReadable(() => reportedStackOf(clr, osId).frames) ?? [];
  return { osId, name: thread.name() ?? null, managedId, frames: framesEvidence(clr, frames) };
});

export function runningThreads(clr: ManagedProcess): ThreadEvidence[] {
  return managedThreads(clr).flatMap((thread) => (thread.native ? threadEvidence(thread) : []));
}

/**
 * The innermost frames that belong to a method, with one round of each recursion, and with the user's methods that were
 * inlined into them. `lastAction` is what the first frame did.
 */
export function framesEvidence(
  clr: ManagedProcess,
  frames: readonly CodePlace[],
  lastAction?: LastAction,
): FrameEvidence[] {
  const shown = withoutRepeats(methodFrames(clr, frames)).slice(0, MOST_FRAMES);
  return shown.flatMap((frame, index) => [
    ...inlinedFrames(clr, frame, index === 0 ? lastAction : { callee: shown[index - 1].methodDesc }),
    frameEvidence(clr, frame),
  ]);
}

export function frameEvidence(clr: ManagedProcess, place: CodePlace): FrameEvidence {
  const { ip, methodDesc, isActive, runtimeFrame } = place;
  return methodEvidence(clr, methodDesc, runtimeFrame ? undefined : sourceLineOf(clr, ip, isActive));
}

function inlinedFrames(clr: ManagedProcess, place: CodePlace, lastAction: LastAction | undefined): FrameEvidence[] {
  if (!lastAction || place.runtimeFrame || !isUserMethod(clr, place.methodDesc)) return [];
  const calls = ifReadable(() => inlinedAt(clr, place.isActive ? place.ip : place.ip - 1, lastAction)) ?? [];
  return calls.map(({ methodDesc, source }) => methodEvidence(clr, methodDesc, source));
}

export function methodEvidence(
  clr: ManagedProcess,
  methodDesc: Address,
  source: SourceLine | undefined,
): FrameEvidence {
  const method = ifReadable(() => clr.access.code.method(methodDesc));
  const module = method && ifReadable(() => clr.types.module(method.module));
  return {
    method: methodLabel(clr, methodDesc),
    module: module ? fileName(clr.images.fileOf(module)) || null : null,
    file: source?.file ?? null,
    line: source?.line ?? null,
    isUserCode: isUserMethod(clr, methodDesc) && !isPInvoke(clr, methodDesc),
  };
}

/** A declaration of native code. It has no line, and whether it has a frame depends on the version and the tier. */
export function isPInvoke(clr: ManagedProcess, methodDesc: Address): boolean {
  const flags = ifReadable(() => {
    const method = clr.access.code.method(methodDesc);
    const module = method && rowOf(method.token) !== 0 ? clr.types.module(method.module) : undefined;
    return module && method && clr.images.metadata(module)?.method(method.token).flags;
  });
  return ((flags ?? 0) & PINVOKE) !== 0;
}

export function firstUserFrame(frames: readonly FrameEvidence[]): FrameEvidence | null {
  return frames.find(({ isUserCode }) => isUserCode) ?? null;
}

/** From .NET 9, managed code of the runtime looks for an exception's handler. */
export function isDispatchFrame(clr: ManagedProcess, place: CodePlace): boolean {
  return frameName(clr, place).startsWith('System.Runtime.EH.');
}

/**
 * The frames without stubs. A runtime frame stays only if it names a method that has no frame of its own, such as a
 * P/Invoke.
 */
export function methodFrames<Place extends CodePlace>(clr: ManagedProcess, frames: readonly Place[]): Place[] {
  const isStub = (place: Place): boolean => frameName(clr, place).startsWith('ILStubClass.');
  const named = frames.filter((frame) => frame.methodDesc !== 0 && !isStub(frame) && !isDispatchFrame(clr, frame));
  const methodAt = (index: number): Address | undefined => named.at(index)?.methodDesc;
  return named.filter(({ runtimeFrame, methodDesc }, index) => !runtimeFrame || methodAt(index + 1) !== methodDesc);
}

function withoutRepeats(frames: readonly CodePlace[]): CodePlace[] {
  const cycles = findCycles(frames.map(({ methodDesc }) => methodDesc));
  const ends = [0, ...cycles.map(({ start, period, repeats }) => start + period * repeats)];
  return ends.flatMap((from, index) => {
    const next = cycles.at(index);
    return frames.slice(from, next && next.start + next.period);
  });
}
