import { byteSize } from '../../common/byte-size.js';
import { counted, grouped } from '../../common/counts.js';
import type { FrameEvidence } from '../../triage/evidence/evidence-types.js';
import { plainMethodName } from '../../triage/evidence/plain-names.js';
import { threadsText } from '../../triage/framework/description.js';
import type { HeapOverview, Overview, StackBranch, Unavailable } from '../../triage/overview/overview-types.js';
import { escapeText } from '../escape.js';
import { stackHtml } from './html-findings.js';
import { type Content, Markup, markup } from './markup.js';

const PARTS = ['Stacks', 'Memory', 'Types'];
const THREAD_START = /^System\.Threading\.(Thread(\+StartHelper)?\.(StartCallback|Callback|Run)|ExecutionContext\.Run)/;
const PLUMBING =
  /^(Interop\+|System\.Runtime\.CompilerServices\.|System\.Threading\.(Monitor|WaitHandle|ManualResetEventSlim|LowLevel|WaitSubsystem|Condition))/;

/** `id` is that of the dump's part of the page. */
export function overviewHtml({ stacks, heap }: Overview, id: string): Markup {
  const hint = 'Threads are merged where their calls agree. Callers come first; your own code is marked.';
  const cards = [
    'reason' in stacks
      ? missing('Stacks', stacks)
      : card('stacks', 'Stacks', hint, stacks.flatMap(withoutThreadStart).sort(byInterest).map(branchHtml)),
    ...('reason' in heap ? [missing('Memory', heap)] : [treemapHtml(heap), typesHtml(heap)]),
  ];
  return markup`${cards.map((content, index) => markup`<div id="${id}-${PARTS[index]}">${content}</div>`)}`;
}

export function overviewLinks({ heap }: Overview, id: string): Markup {
  const parts = 'reason' in heap ? PARTS.slice(0, 1) : PARTS;
  return markup`<nav class="parts">${parts.map((part) => markup`<a href="#${id}-${part}">${part}</a>`)}</nav>`;
}

function card(className: string, title: string, hint: string, content: Content): Markup {
  return markup`<section class="card ${className}"><h2>${title}</h2><p class="meaning">${hint}</p>${content}</section>\n`;
}

function missing(title: string, { reason }: Unavailable): Markup {
  return card('missing', title, `Not available: ${reason}`, null);
}

function hasUserCode({ frames, branches }: StackBranch): boolean {
  return frames.some(({ isUserCode }) => isUserCode) || branches.some(hasUserCode);
}

/** Nearly all threads begin with these calls, so a group of them would say nothing. */
function withoutThreadStart(branch: StackBranch): StackBranch[] {
  const { frames, threads, branches } = branch;
  if (threads.length > 0 || !frames.every(({ method }) => THREAD_START.test(method))) return [branch];
  return branches.flatMap((each) => withoutThreadStart({ ...each, frames: [...frames, ...each.frames] }));
}

function byInterest(a: StackBranch, b: StackBranch): number {
  return Number(hasUserCode(b)) - Number(hasUserCode(a)) || b.threadCount - a.threadCount;
}

/** The user's innermost method, or else the innermost one that does more than to start a thread or to wait. */
function tellingFrame({ frames }: StackBranch): FrameEvidence {
  return (
    frames.findLast(({ isUserCode }) => isUserCode) ??
    frames.findLast(({ method }) => !THREAD_START.test(method) && !PLUMBING.test(method)) ??
    frames[frames.length - 1]
  );
}

/** Closed, where only library code runs. */
function branchHtml(branch: StackBranch): Markup {
  const { threadCount, frames, threads, branches } = branch;
  const telling = tellingFrame(branch);
  const label = branches.length === 0 ? threadsText(threads) : '';
  const ending = branches.length > 0 && threads.length > 0 && markup`<p class="ending">${threadsText(threads)}</p>`;
  return markup`<details${branches.length > 0 && hasUserCode(branch) && ' open'}>
<summary><span class="count">${counted(threadCount, 'thread')}</span> <code class="${telling.isUserCode ? 'user' : 'library'}">${plainMethodName(telling.method)}</code> <span class="source">${label}</span></summary>
${stackHtml(frames)}${ending}${branches.toSorted(byInterest).map(branchHtml)}</details>`;
}

function treemapHtml({ retention }: HeapOverview): Markup {
  const printable = (_: string, value: unknown): unknown => (typeof value === 'string' ? escapeText(value) : value);
  // Inside a script element, only `<` can end the text.
  const json = JSON.stringify(retention, printable).replaceAll('<', '\\u003c');
  return card(
    'memory',
    'Retained memory',
    `${byteSize(retention.retainedSize)} are alive. What lies inside a box would be freed with it. Click a box to look into it.`,
    markup`<figure class="treemap"><script type="application/json">${new Markup(json)}</script>
<div class="trail"></div><div class="tiles"></div><figcaption>The map needs JavaScript.</figcaption></figure>`,
  );
}

function typesHtml({ types, typeCount }: HeapOverview): Markup {
  const number = (value: number, text: string): Markup => markup`<td class="number" data-value="${value}">${text}</td>`;
  const rows = types
    .toSorted((a, b) => b.totalSize - a.totalSize)
    .map(({ type, count, totalSize, retainedSize }) => {
      const sizes = [totalSize, retainedSize].map((size) => number(size, byteSize(size)));
      return markup`<tr><td class="name">${type}</td>${number(count, grouped(count))}${sizes}</tr>\n`;
    });
  const extent = types.length < typeCount ? `The largest ${types.length} of ` : '';
  return card(
    'types',
    'Types',
    `${extent}${counted(typeCount, 'type')}. Count and size include dead objects; retained is what the live ones keep alive.`,
    markup`<input type="search" placeholder="Filter by name" aria-label="Filter types by name">
<div class="scroller"><table><thead><tr><th class="name"><button>Type</button></th><th class="number"><button>Count</button></th>
<th class="number" aria-sort="descending"><button>Size</button></th><th class="number"><button>Retained</button></th></tr></thead>
<tbody>${rows}</tbody></table></div>`,
  );
}
