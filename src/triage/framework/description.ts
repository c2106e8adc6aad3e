// What the description of a finding is made of. All text in it is plain; each format escapes it in its own way.
import { counted, grouped } from '../../common/counts.js';
import { groupBy } from '../../common/group-by.js';
import type { FrameEvidence, ThreadEvidence } from '../evidence/evidence-types.js';
import type { WaitEvidence } from '../evidence/waits.js';
import { lookOf, type StackLine, stackLines } from './stack-lines.js';

const LONGEST_MESSAGE = 400;
const MOST_STACKS = 4;
const MOST_ITEMS = 13;
const THREADS_NAMED = 3;
const LEFT_OUT = /^\.\.\. ([\d,]+) more$/;

export interface Fact {
  readonly label: string;
  readonly value: string;
  readonly isCode?: boolean;
}

export type Section = { readonly title: string } & (
  | { readonly kind: 'stack'; readonly lines: readonly StackLine[] }
  | { readonly kind: 'list'; readonly items: readonly string[] }
  /** All columns but the last hold numbers. */
  | { readonly kind: 'table'; readonly head: readonly string[]; readonly rows: readonly (readonly string[])[] }
);

/** What there is to say about a finding of one kind. */
export interface Description {
  /** What the finding means, for a reader who has not met its kind before. */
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
  const [named, more] = [threads.slice(0, THREADS_NAMED), rest > 0 ? ` and ${grouped(rest)} more` : ''];
  const name = threads.at(0)?.name;
  if (!name || threads.length === 1 || threads.some((thread) => thread.name !== name))
    return named.map(threadText).join(', ') + more;
  return `"${clipped(name)}" (${named.map(({ osId }) => osId).join(', ')}${more})`;
}

export function listSection(title: string, items: readonly string[]): Section[] {
  return items.length > 0 ? [{ kind: 'list', title, items: shortenedList(items, MOST_ITEMS) }] : [];
}

/** Leaves out the middle, since the end of a path tells as much as its start. A list may be shortened again. */
export function shortenedList(items: readonly string[], mostLines: number): readonly string[] {
  if (items.length <= mostLines) return items;
  const [start, length] = [Math.floor(mostLines / 2), items.length - mostLines + 1];
  const countOf = (item: string): number => Number(LEFT_OUT.exec(item)?.[1].replaceAll(',', '') ?? 1);
  const count = items.slice(start, start + length).reduce((sum, item) => sum + countOf(item), 0);
  return items.toSpliced(start, length, `... ${grouped(count)} more`);
}

export function tableSection(title: string, head: readonly string[], rows: readonly string[][]): Section[] {
  return rows.length > 0 ? [{ kind: 'table', title, head, rows }] : [];
}

export function stackSection(title: string, frames: readonly FrameEvidence[]): Section[] {
  const lines = stackLines(frames);
  return lines.length > 0 ? [{ kind: 'stack', title, lines }] : [];
}

/** The library's frames below one line of the user's vary with the JIT's tier, so they do not tell two stacks apart. */
function lookOfThread({ frames }: ThreadEvidence): string {
  const own = frames.filter(({ isUserCode }) => isUserCode);
  return lookOf(own.length > 0 ? own : stackLines(frames));
}

/** Threads whose stacks look the same share a section. */
export function threadSections(threads: readonly ThreadEvidence[]): Section[] {
  const groups = [...groupBy(threads, lookOfThread).values()];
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
