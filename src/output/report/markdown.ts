import { sectionLines } from '../../commands/triage/report-text.js';
import { counted } from '../../common/counts.js';
import { listSection, type Section, tableSection } from '../../triage/framework/description.js';
import { MEMORY_SPLIT_HEAD, MEMORY_SPLIT_TITLE, memorySplitOf } from '../../triage/report/memory-split.js';
import {
  commandsToLookAround,
  headlineOf,
  observationSections,
  type Outline,
  outlinesOf,
  runtimeText,
  tallyOf,
} from '../../triage/report/outline.js';
import { groupedDumps, isUnread, notesOf, type TriagedDump, type TriageReport } from '../../triage/report/report.js';
import { markdownBlock, markdownCode, markdownText, markupText } from '../escape.js';

/** GitHub drops a job summary of more than 1 MiB. */
const ROOM_FOR_DETAILS = 700_000;
const ICONS = { error: '❌', warning: '⚠️', ok: '✅', unknown: '❔' };

/** GitHub's flavour. Of the dumps with one signature, the first is shown. */
export function markdownReport({ dumps }: TriageReport): string {
  const groups = groupedDumps(dumps);
  const unread = dumps
    .filter(isUnread)
    .map(({ error }) => `- ${ICONS.unknown} ${markdownText(error.replaceAll('\n', ' '))}`);
  const blocks = [dumps.length > 1 ? `## Dump triage: ${tallyOf(dumps)}` : '## Dump triage'];
  if (dumps.length > 1 && groups.length > 0) blocks.push(groupTable(groups));
  if (unread.length > 0) blocks.push('**Not read**', unread.join('\n'));
  let room = ROOM_FOR_DETAILS;
  for (const [index, members] of groups.entries()) {
    const details = groupBlocks(members).join('\n\n');
    if ((room -= Buffer.byteLength(details)) < 0) {
      blocks.push(`There is no room here for the details of ${counted(groups.length - index, 'more signature')}.`);
      break;
    }
    blocks.push(details);
  }
  return `${blocks.join('\n\n')}\n`;
}

function iconOf(dump: TriagedDump): string {
  return ICONS[dump.findings.at(0)?.severity ?? (notesOf(dump).length > 0 ? 'unknown' : 'ok')];
}

function groupTable(groups: readonly TriagedDump[][]): string {
  const rows = groups.map(
    ({ 0: first, length }) =>
      `| ${length} | ${iconOf(first)} ${markdownText(headlineOf(first))} | ${markdownText(first.path)} |`,
  );
  return ['| Dumps | Finding | First dump |', '| ---: | --- | --- |', ...rows].join('\n');
}

function groupBlocks([dump, ...others]: readonly TriagedDump[]): string[] {
  const source = `${markdownCode(dump.path)} (${markdownText(runtimeText(dump))})`;
  const findings = outlinesOf(dump, 'folded').flatMap((outline) => findingBlocks(outline, source));
  const nothing = [`### ${iconOf(dump)} ${headlineOf(dump)}`, source, markdownBlock(commandsToLookAround(dump), 'sh')];
  const paths = others.map(({ path }) => path);
  const split = memorySplitOf(dump)?.rows.map(({ cells }) => cells) ?? [];
  return [
    ...(findings.length > 0 ? findings : nothing),
    ...observationSections(dump).map((section) => folded(section, true)),
    ...tableSection(MEMORY_SPLIT_TITLE, MEMORY_SPLIT_HEAD, split).map((table) => folded(table, false)),
    ...notesOf(dump).map((note) => `> Note: ${markdownText(note)}`),
    ...listSection(`The same in ${counted(others.length, 'more dump')}`, paths).map((list) => folded(list, false)),
  ];
}

function findingBlocks({ severity, title, meaning, facts, commands, sections }: Outline, source: string): string[] {
  const items = facts.map(
    ({ label, value, isCode }) => `- **${label}:** ${(isCode ? markdownCode : markdownText)(value)}`,
  );
  return [
    `### ${ICONS[severity]} ${markdownText(title)}`,
    markdownText(meaning),
    [...items, `- **Dump:** ${source}`].join('\n'),
    ...(commands.length > 0 ? ['Run next:', markdownBlock(commands, 'sh')] : []),
    ...sections.map((section, index) => folded(section, index === 0)),
  ];
}

function folded(section: Section, isOpen: boolean): string {
  const summary = `<details${isOpen ? ' open' : ''}><summary>${markupText(section.title)}</summary>`;
  return [summary, markdownBlock(sectionLines(section), 'text'), '</details>'].join('\n\n');
}
