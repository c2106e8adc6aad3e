// Which frames of a stack a reader is shown. JSON has them all.
import { withoutParameters } from '../../code/methods.js';
import type { FrameEvidence } from '../evidence/evidence-types.js';
import { plainMethodName, plainTypeName } from '../evidence/plain-names.js';

const MOST_LINES = 24;
const LONGEST_METHOD = 120;
/** Of the library's frames above the user's code, these stay, with the one that the program called. */
const INNERMOST_KEPT = 2;
/** An exception passes these at every await. .NET hides them from its own traces too. */
const RETHROW =
  /^System\.Runtime\.(ExceptionServices\.ExceptionDispatchInfo\.Throw|CompilerServices\.TaskAwaiter\.(ThrowFor|Handle)NonSuccess)/;
const ASYNC_START = /^System\.Runtime\.CompilerServices\.\w*(MethodBuilder|MethodBuilderCore)\b.*\.Start\[/;

/** A number stands for so many frames that are left out. */
export type StackLine = FrameEvidence | number;

const isFrame = (line: StackLine): line is FrameEvidence => typeof line !== 'number';
const isOwn = (line: StackLine): boolean => isFrame(line) && line.isUserCode;

/** Long runs of library frames are folded, so that the user's own stay in sight. */
export function stackLines(all: readonly FrameEvidence[]): StackLine[] {
  const frames = withoutPlumbing(all).map(withShortName);
  const hasUserCode = frames.some(isOwn);
  const lines: StackLine[] = [];
  let at = 0;
  while (at < frames.length && lines.length < MOST_LINES) {
    let end = at + 1;
    while (hasUserCode && !frames[at].isUserCode && frames.at(end)?.isUserCode === false) end++;
    const run: StackLine[] = frames.slice(at, end);
    const keptFirst = at === 0 ? INNERMOST_KEPT : 0;
    const folded = run.length - keptFirst - Number(end < frames.length);
    lines.push(...(folded > 1 ? run.toSpliced(keptFirst, folded, folded) : run));
    at = end;
  }
  return at < frames.length ? [...lines, frames.length - at] : lines;
}

/** Equal for stacks that differ only in the way in which the libraries reached the user's code. */
export function lookOf(lines: readonly StackLine[]): string {
  const firstOwn = lines.findIndex(isOwn);
  return lines
    .filter((line, index) => firstOwn < 0 || index < firstOwn || isOwn(line))
    .filter(isFrame)
    .map(({ method, line }) => `${method}:${line}`)
    .join('\n');
}

/** Folds frames from the outside in, the libraries' first. The innermost frame and the user's innermost call stay. */
export function shortenedStack(lines: readonly StackLine[], mostLines: number): readonly StackLine[] {
  let shown = lines;
  while (shown.length > mostLines) {
    const firstOwn = shown.findIndex(isOwn);
    const canGo = (line: StackLine, index: number): boolean =>
      isFrame(line) && index > 0 && index !== firstOwn && index !== firstOwn - 1;
    const ofLibrary = shown.findLastIndex((line, index) => canGo(line, index) && !isOwn(line));
    const index = ofLibrary >= 0 ? ofLibrary : shown.findLastIndex(canGo);
    if (index < 0) break;
    shown = withJoinedGaps(shown.with(index, 1));
  }
  return shown;
}

function withJoinedGaps(lines: readonly StackLine[]): StackLine[] {
  const joined: StackLine[] = [];
  for (const line of lines) {
    const last = joined.at(-1);
    if (typeof line === 'number' && typeof last === 'number') joined[joined.length - 1] = last + line;
    else joined.push(line);
  }
  return joined;
}

/** Until its first await, an async method also has the frames of its builder and of the stub that starts it. */
function withoutPlumbing(all: readonly FrameEvidence[]): FrameEvidence[] {
  const frames = all.filter(({ method }, index) => !RETHROW.test(method) && (index === 0 || !ASYNC_START.test(method)));
  return frames.filter(({ method, line }, index) => {
    const callee = index > 0 ? frames[index - 1].method : '';
    const startsCallee = callee.endsWith('.MoveNext()') && plainMethodName(callee) === plainMethodName(method);
    return !startsCallee || line !== null || method.endsWith('.MoveNext()');
  });
}

/** A name of several hundred characters would fill as many lines of a terminal as the rest of its stack. */
function withShortName(frame: FrameEvidence): FrameEvidence {
  if (frame.method.length <= LONGEST_METHOD) return frame;
  return { ...frame, method: `${withoutParameters(plainTypeName(frame.method))}(...)` };
}
