// A deadlock as a ring of threads and the locks between them.
import { fileName } from '../../common/paths.js';
import type { WaitEvidence } from '../../triage/evidence/waits.js';
import { isRunByOwner } from '../../triage/waits/wait-wording.js';
import { escapeText } from '../escape.js';
import { type Markup, markup } from './markup.js';

const BOX = { width: 176, height: 46 };
const LONGEST_LABEL = 22;
const MOST_THREADS = 24;
const MARGIN = 6;
/** From one box to the next. */
const STEP = { x: 300, y: 112 };

interface Node {
  readonly kind: 'thread' | 'lock';
  readonly label: string;
  readonly detail: string;
}

interface Edge {
  readonly from: string;
  readonly to: string;
  readonly label: string;
}

interface Point {
  readonly x: number;
  readonly y: number;
}

/** Nothing for a cycle too short or too long to draw; the finding lists it. */
export function waitGraphSvg(cycle: readonly WaitEvidence[], arrowId: string): Markup | false {
  const { nodes, edges } = graphOf(cycle);
  if (nodes.size < 2 || cycle.length > MOST_THREADS) return false;
  // A loop in two columns: from the top left, down the right one, and up the left one.
  const rows = Math.ceil(nodes.size / 2);
  const placeOf = (index: number): Point =>
    index > 0 && index <= rows
      ? { x: STEP.x, y: (index - 1) * STEP.y }
      : { x: 0, y: ((nodes.size - index) % nodes.size) * STEP.y };
  const places = new Map(Array.from(nodes.keys(), (key, index) => [key, placeOf(index)]));
  const arrows = edges.map(({ from, to, label }) => {
    const [start, end] = [places.get(from), places.get(to)];
    const isMutual = edges.some((other) => other.from === to && other.to === from);
    return start && end && from !== to && arrowSvg(start, end, label, isMutual, arrowId);
  });
  const boxes = Array.from(nodes.values(), (node, index) => boxSvg(node, placeOf(index)));
  const [left, top] = [-BOX.width / 2 - MARGIN, -BOX.height / 2 - MARGIN];
  const [width, height] = [STEP.x - left * 2, (rows - 1) * STEP.y - top * 2];
  return markup`<svg class="wait-graph" role="img" aria-label="The cycle of waiting threads" width="${width}" viewBox="${left} ${top} ${width} ${height}">
<marker id="${arrowId}" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0L10 5L0 10z"/></marker>
${arrows}${boxes}</svg>`;
}

/** The nodes are in the order of the cycle. Owners outside it are left out, for lack of a node. */
function graphOf(cycle: readonly WaitEvidence[]): { nodes: Map<string, Node>; edges: Edge[] } {
  const nodes = new Map<string, Node>();
  const edges: Edge[] = [];
  for (const { osId, name, kind, type, address, mode, owners, location } of cycle) {
    const thread = `thread ${osId}`;
    const detail = location?.file ? `${fileName(location.file)}:${location.line}` : thread;
    nodes.set(thread, { kind: 'thread', label: name ?? thread, detail });
    if (kind === 'thread') {
      edges.push(...owners.map((owner) => ({ from: thread, to: `thread ${owner.osId}`, label: 'joins' })));
      continue;
    }
    // A lock that two threads wait for is drawn for each, since different owners may keep it from them.
    const lock = `lock of ${thread}`;
    edges.push({ from: thread, to: lock, label: mode ? `waits (${mode})` : 'waits for' });
    nodes.set(lock, {
      kind: 'lock',
      label: type?.replace(/(?:\w+[.+])+/g, '') ?? kind,
      detail: kind === 'static-constructor' ? 'static constructor' : (address ?? ''),
    });
    const relation = isRunByOwner(kind) ? 'run by' : 'held by';
    for (const owner of owners)
      edges.push({ from: lock, to: `thread ${owner.osId}`, label: owner.isQueuedAhead ? 'promised to' : relation });
  }
  return { nodes, edges };
}

/** From the edge of one box to that of the other. Two arrows between the same boxes each keep to their own side. */
function arrowSvg(from: Point, to: Point, label: string, isMutual: boolean, arrowId: string): Markup {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const inside = Math.min((BOX.width / 2 + MARGIN) / Math.abs(dx), (BOX.height / 2 + MARGIN) / Math.abs(dy));
  const aside = isMutual
    ? { x: (Math.sign(dy) * BOX.width) / 4, y: dy === 0 ? (Math.sign(dx) * BOX.height) / 4 : 0 }
    : { x: 0, y: 0 };
  const [start, middle, end] = [inside, 0.5, 1 - inside].map((part) => ({
    x: Math.round(from.x + dx * part + aside.x),
    y: Math.round(from.y + dy * part + aside.y),
  }));
  return markup`<g class="edge"><line x1="${start.x}" y1="${start.y}" x2="${end.x}" y2="${end.y}" marker-end="url(#${arrowId})"/><text x="${middle.x}" y="${middle.y + (dy === 0 ? -7 : 4)}">${label}</text></g>`;
}

function boxSvg({ kind, label, detail }: Node, { x, y }: Point): Markup {
  const { width, height } = BOX;
  return markup`<g class="${kind}" transform="translate(${x} ${y})"><title>${label} ${detail}</title>
<rect x="${-width / 2}" y="${-height / 2}" width="${width}" height="${height}" rx="${kind === 'thread' ? height / 2 : 4}"/>
<text y="-3" class="label">${fitted(label)}</text><text y="13" class="detail">${fitted(detail)}</text></g>`;
}

function fitted(text: string): string {
  const characters = Array.from(escapeText(text));
  return characters.length > LONGEST_LABEL ? `${characters.slice(0, LONGEST_LABEL - 1).join('')}…` : text;
}
