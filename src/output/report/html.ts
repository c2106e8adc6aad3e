import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { bundledScript } from '../../common/bundled-script.js';
import { fileName } from '../../common/paths.js';
import { VERSION } from '../../common/version.js';
import type { Overview } from '../../triage/overview/overview-types.js';
import { memorySplitOf } from '../../triage/report/memory-split.js';
import { headlineOf, runtimeText, tallyOf } from '../../triage/report/outline.js';
import { groupedDumps, isUnread, notesOf, type TriagedDump, type TriageReport } from '../../triage/report/report.js';
import { findingsHtml } from './html-findings.js';
import { memorySplitHtml } from './html-memory.js';
import { overviewHtml, overviewLinks } from './html-overview.js';
import { markup, Markup } from './markup.js';

/** An overview takes some hundred kilobytes. */
const MOST_OVERVIEWS = 20;

/** One page that needs no other file. `overviews` is by the dump's path. */
export function htmlReport({ dumps }: TriageReport, overviews: ReadonlyMap<string, Overview>): string {
  const [script, style] = (['js', 'css'] as const).map((kind) =>
    readFileSync(bundledScript('report-page', kind), 'utf8'),
  );
  const policy = `default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(style)}; img-src data:; base-uri 'none'; form-action 'none'`;
  const groups = groupedDumps(dumps);
  // The first of each group comes first, so that these keep their overviews.
  const ordered = [...groups.map(([first]) => first), ...groups.flatMap((members) => members.slice(1))];
  const idOf = (dump: TriagedDump): string => `dump-${ordered.indexOf(dump) + 1}`;
  const unread = dumps.filter(isUnread).map(({ error }) => markup`<li>${error.replaceAll('\n', ' ')}</li>`);
  const isSeveral = dumps.length > 1;
  const subject = isSeveral ? tallyOf(dumps) : fileName(dumps[0].path);
  const pages = ordered.map((dump, index) =>
    dumpHtml(dump, idOf(dump), overviews.get(dump.path), index < MOST_OVERVIEWS),
  );
  const links = groups.map((members) => groupHtml(members, idOf));
  const failures = unread.length > 0 && markup`<div class="group unread"><h2>Not read</h2><ul>${unread}</ul></div>`;
  return markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${new Markup(policy)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<link rel="icon" href="data:,">
<title>${subject} · sos triage</title>
<style>${new Markup(style)}</style>
</head>
<body>
<header class="top"><span class="brand">sos triage</span><span>${subject}</span><span class="version">sos ${VERSION}</span></header>
<div class="layout">
${isSeveral && markup`<nav class="groups" aria-label="Dumps by signature">${links}${failures}</nav>`}
<main>${pages}${!isSeveral && failures}</main>
</div>
<script>${new Markup(script)}</script>
</body>
</html>
`.text;
}

function hashOf(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}

function groupHtml(members: readonly TriagedDump[], idOf: (dump: TriagedDump) => string): Markup {
  const links = members.map((dump) => markup`<li><a href="#${idOf(dump)}">${dump.path}</a></li>`);
  return markup`<div class="group ${members[0].findings.at(0)?.severity ?? (notesOf(members[0]).length > 0 ? 'unknown' : 'ok')}">
<h2><span class="count">${members.length}</span><span>${headlineOf(members[0])}</span></h2><ul>${links}</ul></div>`;
}

function dumpHtml(dump: TriagedDump, id: string, overview: Overview | undefined, hasRoom: boolean): Markup {
  const leftOut = markup`<p class="note">The page has stacks and memory for ${MOST_OVERVIEWS} dumps. Triage this one alone to see its own.</p>`;
  const split = memorySplitOf(dump);
  return markup`<article class="dump" id="${id}">
${overview && hasRoom && overviewLinks(overview, id)}
<h1>${dump.path}</h1>
<p class="about">${runtimeText(dump)} · signature <code>${dump.signature}</code></p>
${findingsHtml(dump, id)}
${split && memorySplitHtml(split)}
${overview && (hasRoom ? overviewHtml(overview, id) : leftOut)}
</article>`;
}
