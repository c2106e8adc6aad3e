// A line that is the same for the same bug. It has no address, line number, message, thread id or count.
import { createHash } from 'node:crypto';
import { allExceptions, unwrapped } from './crashes/exception-evidence.js';
import type { ExceptionEvidence, NativeCrashFinding } from './crashes/crash-findings.js';
import type { FrameEvidence, ThreadEvidence } from './findings.js';
import type { DeadlockFinding } from './hangs/findings.js';
import { plainMemberName, plainMethodName, plainTypeName } from './method-names.js';
import type { Finding } from './triage.js';

const TOP_FRAMES = 3;
const FRAMES_PER_THREAD = 2;
const MOST_PLACES = 4;
const CHECKSUM_LENGTH = 8;

/** One fault has a name on each system. */
const FAULT_CLASSES: readonly (readonly [RegExp, string])[] = [
  [/SIGSEGV|SIGBUS|ACCESS_VIOLATION|BAD_ACCESS/, 'access-violation'],
  [/SIGILL|ILLEGAL_INSTRUCTION|BAD_INSTRUCTION/, 'illegal-instruction'],
  [/SIGFPE|DIVIDE_BY_ZERO|ARITHMETIC/, 'arithmetic'],
  [/SIGTRAP|BREAKPOINT/, 'breakpoint'],
  [/SIGABRT|STACK_BUFFER_OVERRUN|FATAL_APP_EXIT|EXC_CRASH/, 'abort'],
];
const SYSTEM_LIBRARY = /^(libc[.-]|ld-musl|libpthread|libsystem_|ntdll\.|kernel(32|base)\.|ucrtbase\.|msvcrt\.)/i;
/** Which of these a framework method throws through differs between versions. */
const THROW_HELPER = /ThrowHelper|\.Throw\w*$|^System\.Runtime\.(CompilerServices|ExceptionServices)\./;
/** The stand-in for a name that the dump lacks has an address in it. */
const STAND_IN = /<(method|unknown_type)_[0-9a-f]+>/g;

/** Of the most important finding. Without one, it tells where the program's threads are. */
export function signatureOf(findings: readonly Finding[], threads: () => readonly ThreadEvidence[]): string {
  const first = findings.at(0);
  const parts = first ? [first.kind, ...partsOf(first, findings)] : ['no-findings', placesOf(threads())];
  return parts.filter(Boolean).join(' ').replace(STAND_IN, '?');
}

function partsOf(finding: Finding, all: readonly Finding[]): string[] {
  const frames = finding.threads.at(0)?.frames ?? [];
  switch (finding.kind) {
    case 'unhandled-exception':
      return [exceptionPart(finding.exception, frames)];
    case 'out-of-memory':
      return [at(topFrames(allExceptions(finding.exception).find(isOutOfMemory)?.frames ?? [], frames))];
    case 'failfast':
      return [finding.exception ? plainTypeName(finding.exception.type) : '', at(topFrames(frames))];
    case 'stack-overflow':
      return [finding.cycle.length > 0 ? among(userOrAll(finding.cycle)) : at(topFrames(frames))];
    case 'native-crash':
      return nativeParts(finding, frames);
    case 'deadlock':
      // Of several, which comes first is chance.
      return deadlockParts(all.filter((each) => each.kind === 'deadlock'));
    case 'timeout':
      if (finding.tests.length > 0)
        return [`in ${finding.tests.slice(0, MOST_PLACES).map(plainMethodName).join(', ')}`];
      return [placesOf([...finding.threads, ...finding.awaits])];
    case 'lock-contention':
      return [among(finding.waits.flatMap(({ location }) => location ?? []))];
    case 'threadpool-starvation':
      return [among(finding.blockingCalls.slice(0, 1).flatMap(({ frame }) => frame ?? []))];
    case 'blocked-finalizer':
      return [among([finding.finalizer])];
    case 'leak-suspect':
      return [`in ${plainMemberName(finding.accumulation.member ?? finding.accumulation.type)}`];
  }
}

function isOutOfMemory({ type }: ExceptionEvidence): boolean {
  return /(OutOf|Insufficient)Memory/.test(type);
}

/** Tasks fail in any order, so of several exceptions it is the one that sorts first. */
function exceptionPart(root: ExceptionEvidence, stack: readonly FrameEvidence[]): string {
  const parts = unwrapped(root).flatMap((thrown) =>
    allExceptions(thrown)
      .filter(({ inner }) => inner.length === 0)
      .map((cause) => {
        const types = [...new Set([thrown, cause].map(({ type }) => plainTypeName(type)))].join(' from ');
        return `${types} ${at(topFrames(cause.frames, thrown.frames, root.frames, stack))}`.trim();
      }),
  );
  return parts.sort()[0];
}

/** Lambdas count as their method, so the kinds of wait tell more cycles apart. What `lock` uses depends on the target. */
function deadlockParts(deadlocks: readonly DeadlockFinding[]): string[] {
  const kinds = new Set(deadlocks.flatMap(({ cycle }) => cycle.map(({ kind }) => kind)));
  const special = (
    ['reader-writer-lock', 'thread', 'mutex', 'static-constructor', 'task', 'finalizers'] as const
  ).filter((kind) => kinds.has(kind));
  return [
    special.length > 0 ? `with ${special.join(' and ')}` : '',
    placesOf(deadlocks.flatMap(({ threads }) => threads)),
  ];
}

function nativeParts({ name, nativeFrames }: NativeCrashFinding, frames: readonly FrameEvidence[]): string[] {
  const fault = FAULT_CLASSES.find(([names]) => names.test(name))?.[1] ?? name;
  if (frames.some(({ isUserCode }) => isUserCode)) return [fault, at(topFrames(frames))];
  const inModules = nativeFrames.filter(({ module }) => module !== null);
  const own = inModules.filter(({ module }) => !SYSTEM_LIBRARY.test(module ?? ''));
  const top = (own.length > 0 ? own : inModules).slice(0, TOP_FRAMES).map(({ method }) => method);
  return [fault, at(top.length > 0 || nativeFrames.length > 0 ? top : topFrames(frames))];
}

/** Where each thread is in the user's code, in an order that does not depend on the threads'. */
function placesOf(threads: readonly Pick<ThreadEvidence, 'frames'>[]): string {
  const places = threads.map(({ frames }) => distinctNames(frames.filter(({ isUserCode }) => isUserCode)));
  return listed(places.flatMap((names) => (names.length > 0 ? names.slice(0, FRAMES_PER_THREAD).join(' < ') : [])));
}

/** The innermost methods of the user's, from the first trace that has any; else the framework's innermost. */
function topFrames(...traces: (readonly FrameEvidence[])[]): string[] {
  const own = traces.map((frames) => frames.filter(({ isUserCode }) => isUserCode)).find(({ length }) => length > 0);
  if (own) return distinctNames(own).slice(0, TOP_FRAMES);
  return distinctNames(traces.flat())
    .filter((name) => !THROW_HELPER.test(name))
    .slice(0, 1);
}

function userOrAll(frames: readonly FrameEvidence[]): readonly FrameEvidence[] {
  const own = frames.filter(({ isUserCode }) => isUserCode);
  return own.length > 0 ? own : frames;
}

function distinctNames(frames: readonly FrameEvidence[]): string[] {
  return [...new Set(frames.map(({ method }) => plainMethodName(method.replace(STAND_IN, '?'))))];
}

function at(callers: readonly string[]): string {
  return callers.length > 0 ? `at ${callers.join(' < ')}` : '';
}

function among(frames: readonly FrameEvidence[]): string {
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
