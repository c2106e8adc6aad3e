import { counted, grouped } from '../../common/counts.js';
import { listSection, type Section, stackLineText } from '../../triage/framework/description.js';
import {
  commandsToLookAround,
  headlineOf,
  observationSections,
  type Outline,
  outlinesOf,
  runtimeText,
  tallyOf,
} from '../../triage/report/outline.js';
import {
  groupedDumps,
  isTriaged,
  isUnread,
  notesOf,
  type TriagedDump,
  type TriageReport,
} from '../../triage/report/report.js';
import { heading, labelled, measuredTable, type Text, widest } from '../framework/text.js';

const RULE = '-'.repeat(80);
const indented = (lines: Iterable<string>): string[] => Array.from(lines, (line) => line && `  ${line}`);

/** Of several dumps: a line for each signature, and then the first dump of each. */
export function* reportText({ dumps }: TriageReport): Text {
  if (dumps.length === 1) {
    for (const dump of dumps.filter(isTriaged)) yield* dumpText(dump);
    return;
  }
  const groups = groupedDumps(dumps);
  const width = widest(groups.map(({ length }) => grouped(length)));
  yield heading(tallyOf(dumps));
  for (const members of groups) {
    const [first] = members;
    const severity = first.findings.at(0)?.severity;
    const headline = headlineOf(first) + (severity ? '' : ` (${first.signature})`);
    yield `  ${grouped(members.length).padStart(width)} x ${(severity ?? '-').padEnd(8)}${headline}`;
  }
  for (const { error } of dumps.filter(isUnread)) yield `  Not read: ${error.replaceAll('\n', ' ')}`;
  for (const [first, ...others] of groups) {
    yield* ['', RULE];
    yield* dumpText(first);
    yield* sectionsText(
      listSection(
        `The same in ${counted(others.length, 'more dump')}`,
        others.map(({ path }) => path),
      ),
    );
  }
}

function* dumpText(dump: TriagedDump): Text {
  const outlines = outlinesOf(dump, 'screen');
  yield `${dump.path} (${runtimeText(dump)})`;
  if (outlines.length === 0) yield* ['', heading(`${headlineOf(dump)}.`)];
  for (const outline of outlines) {
    yield* ['', heading(`${outline.severity.toUpperCase()}: ${outline.title}`)];
    yield* indented(summaryLines(outline));
    // The evidence would push the other findings off the screen.
    if (outline === outlines[0] && outlines.length > 1) {
      const others = outlines.slice(1).map(({ severity, title }) => `${severity}: ${title}`);
      yield* indented(sectionsText(listSection('Also found, and shown below', others)));
    }
    yield* indented(sectionsText(outline.sections));
  }
  yield* sectionsText([
    ...observationSections(dump),
    ...listSection('To look around', outlines.length === 0 ? commandsToLookAround(dump) : []),
    ...listSection('Notes', notesOf(dump)),
  ]);
  yield* ['', `Signature: ${dump.signature}`];
}

/** All of an outline but its title. */
export function outlineLines(outline: Outline): string[] {
  return [...summaryLines(outline), ...sectionsText(outline.sections)];
}

function summaryLines({ meaning, facts, commands }: Outline): string[] {
  const width = widest(facts.map(({ label }) => `${label}: `));
  return [
    meaning,
    '',
    ...facts.map(({ label, value }) => labelled(label, value, width)),
    ...sectionsText(listSection('Run next', commands)),
  ];
}

function sectionsText(sections: readonly Section[]): string[] {
  return sections.flatMap((section) => ['', `${section.title}:`, ...indented(sectionLines(section))]);
}

export function sectionLines(section: Section): readonly string[] {
  if (section.kind === 'table') return [...measuredTable(section.head, section.rows)];
  return section.kind === 'list' ? section.items : section.lines.map(stackLineText);
}
