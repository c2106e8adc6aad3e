// A deadlock as a ring of threads and the locks between them.
import type { WaitEvidence } from '../../analysis/hangs/findings.js';
import { fileName } from '../../common/paths.js';
import { escapeText } from '../escape.js';
import { type Markup, markup } from './markup.js';

const BOX = { width: 176, height: 46 };
const LONGEST_LABEL = 22;
const MOST_THREADS = 24;
const MARGIN = 6;
/** The radii of the ring grow by this much with each node, and are those of four nodes at least. */
const RADIUS_PER_NODE = { x: 38, y: 25 };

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

/** Nothing for a cycle too long to draw; the finding lists it. */
export function waitGraphSvg(cycle: readonly WaitEvidence[], arrowId: string): Markup | false {
  if (cycle.length > MOST_THREADS) return false;
  const { nodes, edges } = graphOf(cycle);
  const scale = Math.max(nodes.size, 4);
  const radius = { x: nodes.size > 2 ? scale * RADIUS_PER_NODE.x : 0, y: scale * RADIUS_PER_NODE.y };
  const places = new Map(
    Array.from(nodes.keys(), (key, index): [string, Point] => {
      const angle = (2 * Math.PI * index) / nodes.size;
      return [key, { x: Math.round(radius.x * Math.sin(angle)), y: Math.round(-radius.y * Math.cos(angle)) }];
    }),
  );
  const arrows = edges.map(({ from, to, label }) => {
    const [start, end] = [places.get(from), places.get(to)];
    const isMutual = edges.some((other) => other.from === to && other.to === from);
    return start && end && from !== to && arrowSvg(start, end, label, isMutual, arrowId);
  });
  const boxes = Array.from(nodes, ([key, node]) => boxSvg(node, places.get(key) ?? { x: 0, y: 0 }));
  const halfWidth = radius.x + BOX.width / 2 + MARGIN;
  const top = -radius.y - BOX.height / 2 - MARGIN;
  const height = Math.max(...Array.from(places.values(), ({ y }) => y)) + BOX.height / 2 + MARGIN - top;
  return markup`<svg class="wait-graph" role="img" aria-label="The cycle of waiting threads" width="${halfWidth * 2}" viewBox="${-halfWidth} ${top} ${halfWidth * 2} ${height}">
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
    const lock = address ?? `lock of ${thread}`;
    edges.push({ from: thread, to: lock, label: mode ? `waits (${mode})` : 'waits for' });
    nodes.set(lock, { kind: 'lock', label: type?.replace(/(?:\w+[.+])+/g, '') ?? kind, detail: address ?? '' });
    for (const owner of owners) {
      const to = `thread ${owner.osId}`;
      if (!edges.some((edge) => edge.from === lock && edge.to === to))
        edges.push({ from: lock, to, label: owner.isQueuedAhead ? 'promised to' : 'held by' });
    }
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
  return markup`<g class="edge"><line x1="${start.x}" y1="${start.y}" x2="${end.x}" y2="${end.y}" marker-end="url(#${arrowId})"/><text x="${middle.x}" y="${middle.y + 4}">${label}</text></g>`;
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
