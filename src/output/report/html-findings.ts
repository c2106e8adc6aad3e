import type { FrameEvidence } from '../../triage/evidence/evidence-types.js';
import { omittedText, type Section, sourceText } from '../../triage/framework/description.js';
import type { StackLine } from '../../triage/framework/stack-lines.js';
import {
  commandsToLookAround,
  headlineOf,
  observationOutlines,
  OBSERVATIONS_TITLE,
  type Outline,
  outlinesOf,
} from '../../triage/report/outline.js';
import { notesOf, type TriagedDump } from '../../triage/report/report.js';
import { type Markup, markup } from './markup.js';
import { waitGraphSvg } from './wait-graph.js';

export function findingsHtml(dump: TriagedDump, id: string): Markup {
  const notes = notesOf(dump).map((note) => markup`<p class="note">${note}</p>`);
  const cards = outlinesOf(dump, 'folded').map((outline, index) => findingHtml(outline, `${id}-${index}`, index === 0));
  const nothing = markup`<section class="card finding ${notes.length > 0 ? 'unknown' : 'ok'}"><h2>${headlineOf(dump)}</h2>
${commandsHtml('To look around', commandsToLookAround(dump))}</section>`;
  return markup`${cards.length > 0 ? cards : nothing}${observationsHtml(dump)}${notes}`;
}

function observationsHtml(dump: TriagedDump): Markup | false {
  const parts = observationOutlines(dump).map(
    ({ title, details }) =>
      markup`<h3>${title}</h3>${details.length > 0 && sectionHtml({ kind: 'list', title, items: details })}`,
  );
  return (
    parts.length > 0 && markup`<section class="card observations"><h2>${OBSERVATIONS_TITLE}</h2>${parts}</section>`
  );
}

function findingHtml(outline: Outline, id: string, isFirst: boolean): Markup {
  const { severity, title, meaning, facts, commands, sections, waitCycle } = outline;
  const terms = facts.map(
    ({ label, value, isCode }) => markup`<dt>${label}</dt><dd>${isCode ? markup`<code>${value}</code>` : value}</dd>`,
  );
  const graph = waitCycle && waitGraphSvg(waitCycle, `${id}-arrow`);
  const evidence = sections.map(
    (section, index) =>
      markup`<details${isFirst && index === 0 && ' open'}><summary>${section.title}</summary>${sectionHtml(section)}</details>`,
  );
  return markup`<section class="card finding ${severity}">
<h2><span class="badge">${severity}</span><span>${title}</span></h2>
<p class="meaning">${meaning}</p>
<div class="summary"><div><dl>${terms}</dl>${commandsHtml('Run next', commands)}</div>${graph}</div>
${evidence}
</section>`;
}

function commandsHtml(title: string, commands: readonly string[]): Markup | false {
  const lines = commands.map((command) => markup`<div class="command"><code>${command}</code></div>`);
  return lines.length > 0 && markup`<h3>${title}</h3>${lines}`;
}

function sectionHtml(section: Section): Markup {
  if (section.kind === 'stack') return stackHtml(section.lines);
  if (section.kind === 'list')
    return markup`<ul class="lines">${section.items.map((item) => markup`<li>${item}</li>`)}</ul>`;
  const classOf = (column: number): string => (column < section.head.length - 1 ? 'number' : 'name');
  const head = section.head.map((cell, column) => markup`<th class="${classOf(column)}">${cell}</th>`);
  const rows = section.rows.map(
    (cells) => markup`<tr>${cells.map((cell, column) => markup`<td class="${classOf(column)}">${cell}</td>`)}</tr>`,
  );
  return markup`<table><thead><tr>${head}</tr></thead><tbody>${rows}</tbody></table>`;
}

export function stackHtml(lines: readonly StackLine[]): Markup {
  const items = lines.map((line) =>
    typeof line === 'number' ? markup`<li>${omittedText(line)}</li>` : frameHtml(line),
  );
  return markup`<ol class="lines stack">${items}</ol>`;
}

function frameHtml(frame: FrameEvidence): Markup {
  const source = sourceText(frame);
  const place = source && markup` <span class="source">${source}</span>`;
  return markup`<li class="${frame.isUserCode ? 'user' : 'library'}">${frame.method}${place}</li>`;
}
