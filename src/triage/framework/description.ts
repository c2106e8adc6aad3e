// What the description of a finding is made of. All text in it is plain; each format escapes it in its own way.
import { counted, grouped } from '../../common/counts.js';
import { groupBy } from '../../common/group-by.js';
import type { FrameEvidence, ThreadEvidence } from '../evidence/evidence-types.js';
import type { WaitEvidence } from '../evidence/waits.js';

const LONGEST_MESSAGE = 400;
const MOST_STACKS = 4;
const MOST_FRAMES = 24;
const MOST_ITEMS = 12;
const THREADS_NAMED = 3;
/** Of a longer run of library frames, these stay: the innermost ones, and the one that the program called. */
const KEPT_OF_RUN = { first: 2, last: 1 };
/** An exception passes these at every await. .NET hides them from its own traces too. */
const RETHROW =
  /^System\.Runtime\.(ExceptionServices\.ExceptionDispatchInfo\.Throw|CompilerServices\.TaskAwaiter\.(ThrowFor|Handle)NonSuccess)/;

export interface Fact {
  readonly label: string;
  readonly value: string;
  readonly isCode?: boolean;
}

/** A number stands for so many frames that are left out. */
export type StackLine = FrameEvidence | number;

export type Section = { readonly title: string } & (
  | { readonly kind: 'stack'; readonly lines: readonly StackLine[] }
  | { readonly kind: 'list'; readonly items: readonly string[] }
  /** All columns but the last hold numbers. */
  | { readonly kind: 'table'; readonly head: readonly string[]; readonly rows: readonly (readonly string[])[] }
);

/** What there is to say about a finding of one kind. */
export interface Description {
  /** For a reader who has not met this kind before. */
  readonly meaning: string;
  readonly facts: readonly Fact[];
  readonly sections: readonly Section[];
  /** Threads that wait for each other, which HTML draws as a graph. */
  readonly waitCycle?: readonly WaitEvidence[];
}

/** None, for a value that is not known. */
export function fact(label: string, value: string | null | undefined): Fact[] {
  return value ? [{ label, value }] : [];
}

export function codeFact(label: string, value: string | null | undefined): Fact[] {
  return value ? [{ label, value, isCode: true }] : [];
}

export function clipped(message: string): string {
  const characters = Array.from(message);
  return characters.length > LONGEST_MESSAGE ? `${characters.slice(0, LONGEST_MESSAGE).join('')}...` : message;
}

export function sourceText({ file, line }: FrameEvidence): string | undefined {
  return file === null ? undefined : `${file}:${line}`;
}

export function frameText(frame: FrameEvidence): string {
  const source = sourceText(frame);
  return source ? `${frame.method} at ${source}` : frame.method;
}

type NamedThread = Pick<ThreadEvidence, 'osId' | 'name'>;

export function threadText({ osId, name }: NamedThread): string {
  return name ? `"${clipped(name)}" (${osId})` : `thread ${osId}`;
}

export function threadsText(threads: readonly NamedThread[]): string {
  const rest = threads.length - THREADS_NAMED;
  return threads.slice(0, THREADS_NAMED).map(threadText).join(', ') + (rest > 0 ? ` and ${grouped(rest)} more` : '');
}

export function listSection(title: string, all: readonly string[]): Section[] {
  const rest = all.length - MOST_ITEMS;
  // The end of a path tells as much as its start.
  const items = rest > 1 ? all.toSpliced(MOST_ITEMS / 2, rest, `... ${grouped(rest)} more`) : all;
  return items.length > 0 ? [{ kind: 'list', title, items }] : [];
}

export function tableSection(title: string, head: readonly string[], rows: readonly string[][]): Section[] {
  return rows.length > 0 ? [{ kind: 'table', title, head, rows }] : [];
}

export function stackSection(title: string, frames: readonly FrameEvidence[]): Section[] {
  const shown = frames.filter(({ method }) => !RETHROW.test(method));
  return shown.length > 0 ? [{ kind: 'stack', title, lines: stackLines(shown) }] : [];
}

/** Threads with the same stack share a section. */
export function threadSections(threads: readonly ThreadEvidence[]): Section[] {
  const groups = [...groupBy(threads, ({ frames }) => frames.map(frameText).join('\n')).values()];
  return [
    ...groups.slice(0, MOST_STACKS).flatMap((group) => stackSection(`Stack of ${threadsText(group)}`, group[0].frames)),
    ...listSection('Further threads', groups.slice(MOST_STACKS).map(threadsText)),
  ];
}

export function omittedText(count: number): string {
  return `... ${counted(count, 'more frame')}`;
}

export function stackLineText(line: StackLine): string {
  return typeof line === 'number' ? `  ${omittedText(line)}` : `${line.isUserCode ? '>' : ' '} ${frameText(line)}`;
}

/** Long runs of library frames are folded, so that the user's own stay in sight. */
function stackLines(frames: readonly FrameEvidence[]): StackLine[] {
  const hasUserCode = frames.some(({ isUserCode }) => isUserCode);
  const lines: StackLine[] = [];
  let at = 0;
  while (at < frames.length && lines.length < MOST_FRAMES) {
    let end = at + 1;
    while (hasUserCode && !frames[at].isUserCode && frames.at(end)?.isUserCode === false) end++;
    const run: StackLine[] = frames.slice(at, end);
    const folded = run.length - KEPT_OF_RUN.first - KEPT_OF_RUN.last;
    lines.push(...(folded > 1 ? run.toSpliced(KEPT_OF_RUN.first, folded, folded) : run));
    at = end;
  }
  return at < frames.length ? [...lines, frames.length - at] : lines;
}
