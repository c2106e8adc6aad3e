// Keeps a finding short enough to be read without scrolling.
import { counted } from '../../common/counts.js';
import { type Section, shortenedList } from '../framework/description.js';
import { lookOf, shortenedStack } from '../framework/stack-lines.js';

/** The most lines that a finding takes in text. */
export const SCREEN_LINES = 50;
const FEWEST_LINES = 6;
/** A section starts with a blank line and its title. */
const HEAD_LINES = 2;

/** Shortens the longest sections. If that is not enough, the last ones are only named. */
export function fittedSections(sections: readonly Section[], room: number): readonly Section[] {
  const longest = Math.max(FEWEST_LINES, ...sections.map(lengthOf));
  const shortest = sections.map((section) => shortened(section, FEWEST_LINES));
  for (let kept = sections.length; kept > 0; kept--) {
    const note = leftOut(sections.slice(kept));
    if (kept > 1 && heightOf([...shortest.slice(0, kept), ...note]) > room) continue;
    for (let mostLines = longest; ; mostLines--) {
      const fitted = [...sections.slice(0, kept).map((section) => shortened(section, mostLines)), ...note];
      if (heightOf(fitted) <= room || mostLines === FEWEST_LINES) return fitted;
    }
  }
  return sections;
}

/** Replaces each stack that looks like an earlier one with a reference to it. `shown` gains the others' titles. */
export function withoutRepeatedStacks(sections: readonly Section[], shown: Map<string, string>): Section[] {
  return sections.flatMap((section): Section[] => {
    if (section.kind !== 'stack') return [section];
    const look = lookOf(section.lines);
    const earlier = shown.get(look);
    if (earlier === undefined) shown.set(look, section.title);
    if (earlier === undefined || section.lines.length === 1) return [section];
    const text = earlier === section.title ? 'As above.' : `The same as above, under: ${earlier}`;
    return [{ kind: 'list', title: section.title, items: [text] }];
  });
}

function leftOut(sections: readonly Section[]): Section[] {
  if (sections.length === 0) return [];
  const rest = sections.length > 1 ? `, and ${counted(sections.length - 1, 'more part')}` : '';
  return [{ kind: 'list', title: 'Only in the HTML, Markdown and JSON reports', items: [sections[0].title + rest] }];
}

function heightOf(sections: readonly Section[]): number {
  return sections.reduce((sum, section) => sum + HEAD_LINES + lengthOf(section), 0);
}

function lengthOf(section: Section): number {
  if (section.kind === 'table') return section.rows.length + 1;
  return section.kind === 'list' ? section.items.length : section.lines.length;
}

function shortened(section: Section, mostLines: number): Section {
  if (lengthOf(section) <= mostLines) return section;
  if (section.kind === 'stack') return { ...section, lines: shortenedStack(section.lines, mostLines) };
  if (section.kind === 'list') return { ...section, items: shortenedList(section.items, mostLines) };
  const rows = section.rows.slice(0, mostLines - 2);
  const rest = section.head.map(() => '').with(-1, `... ${section.rows.length - rows.length} more`);
  return { ...section, rows: [...rows, rest] };
}
