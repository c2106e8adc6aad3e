import { byteSize } from '../../common/byte-size.js';
import { MEMORY_SPLIT_HEAD, MEMORY_SPLIT_TITLE, type MemorySplit } from '../../triage/report/memory-split.js';
import { type Markup, markup } from './markup.js';

/** The bars are SVG, because the page's policy allows no style attribute. */
export function memorySplitHtml({ ownBytes, rows }: MemorySplit): Markup {
  const percent = (share: number): string => `${(100 * share).toFixed(2)}%`;
  const [nonZero, share, zero, kind] = MEMORY_SPLIT_HEAD;
  const lines = rows.map(
    ({ cells, share: part }) => markup`<tr><td>${cells[3]}</td>
<td class="bar"><svg aria-hidden="true"><rect width="${percent(part)}" height="100%" rx="2"/></svg></td>
${cells.slice(0, 3).map((cell) => markup`<td class="number">${cell}</td>`)}</tr>\n`,
  );
  return markup`<section class="card split"><h2>${MEMORY_SPLIT_TITLE}</h2>
<p class="meaning">At least ${byteSize(ownBytes)} were resident or in swap: the non-zero pages outside files. A page of zeros takes memory only once it is written to.</p>
<table><thead><tr><th colspan="2">${kind}</th>${[nonZero, share, zero].map((cell) => markup`<th class="number">${cell}</th>`)}</tr></thead>
<tbody>${lines}</tbody></table></section>\n`;
}
