// Threads and frames as findings show them.
import { ifReadable } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import { memoize, perOwner } from '../common/memo.js';
import { fileName } from '../common/paths.js';
import type { FrameRecord } from '../dac/access/stacks.js';
import { findCycles } from '../execution/frame-cycles.js';
import { methodLabel, reportedStackOf } from '../execution/frames.js';
import { sourceLineOf } from '../execution/source-lines.js';
import { type ManagedThread, managedThreads } from '../execution/threads.js';
import { isUserMethod } from '../execution/user-code.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { FrameEvidence, ThreadEvidence } from './findings.js';

const MOST_FRAMES = 200;

export type CodePlace = Pick<FrameRecord, 'ip' | 'methodDesc' | 'isActive' | 'runtimeFrame'>;

export function threadEvidence(clr: ManagedProcess, thread: ManagedThread): ThreadEvidence {
  const { osId, managedId } = thread.record;
  const frames = ifReadable(() => reportedStackOf(clr, osId).frames) ?? [];
  return { osId, name: thread.name() ?? null, managedId, frames: framesEvidence(clr, frames) };
}

export function runningThreads(clr: ManagedProcess): ThreadEvidence[] {
  return managedThreads(clr).flatMap((thread) => (thread.native ? threadEvidence(clr, thread) : []));
}

/** The innermost frames that belong to a method, with one round of each recursion. */
export function framesEvidence(clr: ManagedProcess, frames: readonly CodePlace[]): FrameEvidence[] {
  return withoutRepeats(methodFrames(clr, frames))
    .slice(0, MOST_FRAMES)
    .map((frame) => frameEvidence(clr, frame));
}

export function frameEvidence(clr: ManagedProcess, place: CodePlace): FrameEvidence {
  const { ip, methodDesc, isActive, runtimeFrame } = place;
  const module = ifReadable(() => clr.types.module(clr.access.code.method(methodDesc)?.module ?? 0));
  const source = runtimeFrame ? undefined : sourceLineOf(clr, ip, isActive);
  return {
    method: methodLabel(clr, methodDesc),
    module: module ? fileName(clr.images.fileOf(module)) || null : null,
    file: source?.file ?? null,
    line: source?.line ?? null,
    isUserCode: isUserMethod(clr, methodDesc),
  };
}

export function firstUserFrame(frames: readonly FrameEvidence[]): FrameEvidence | null {
  return frames.find(({ isUserCode }) => isUserCode) ?? null;
}

/** From .NET 9, managed code of the runtime looks for an exception's handler. */
export function isDispatchFrame(clr: ManagedProcess, { methodDesc }: CodePlace): boolean {
  return nameOf(clr)(methodDesc).startsWith('System.Runtime.EH.');
}

/** Without stubs. The runtime's own records stay only where they name a method that has no frame, such as a P/Invoke. */
export function methodFrames<Place extends CodePlace>(clr: ManagedProcess, frames: readonly Place[]): Place[] {
  const isStub = ({ methodDesc }: Place): boolean => nameOf(clr)(methodDesc).startsWith('ILStubClass.');
  const named = frames.filter((frame) => frame.methodDesc !== 0 && !isStub(frame) && !isDispatchFrame(clr, frame));
  const methodAt = (index: number): Address | undefined => named.at(index)?.methodDesc;
  return named.filter(({ runtimeFrame, methodDesc }, index) => !runtimeFrame || methodAt(index + 1) !== methodDesc);
}

const nameOf = perOwner((clr: ManagedProcess) =>
  memoize((methodDesc: Address) => (methodDesc === 0 ? '' : (ifReadable(() => clr.access.code.methodName(methodDesc)) ?? ''))),
);

function withoutRepeats(frames: readonly CodePlace[]): CodePlace[] {
  const cycles = findCycles(frames.map(({ methodDesc }) => methodDesc));
  const ends = [0, ...cycles.map(({ start, period, repeats }) => start + period * repeats)];
  return ends.flatMap((from, index) => {
    const next = cycles.at(index);
    return frames.slice(from, next && next.start + next.period);
  });
}
