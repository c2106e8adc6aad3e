import { hierarchy, type HierarchyNode, type HierarchyRectangularNode, treemap } from 'd3-hierarchy';
import type { Retainer } from '../../../triage/overview/overview-types.js';
import { byteSize } from '../../../common/byte-size.js';
import { all, element } from './elements.js';

const LEVELS_SHOWN = 6;
const LABEL_HEIGHT = 22;
const GAP = 3;
const SMALLEST_TILE = 4;
const SMALLEST_OPENED = { width: 70, height: 52 };
/** A narrower box would cut a count to its first digits. */
const NARROWEST_WITH_COUNT = 150;
const HUES = [212, 158, 36, 268, 348, 186, 92, 16];

type Tile = HierarchyRectangularNode<Retainer>;

/** Draws the retained memory in the figure's JSON. A click on a tile makes it the whole map; the trail leads back. */
export class Treemap {
  private readonly trail: HTMLElement;
  private readonly canvas: HTMLElement;
  private readonly caption: HTMLElement;
  private readonly liveSize: number;
  /** From the live heap to the retainer that fills the map. */
  private path: Retainer[];

  constructor(figure: HTMLElement) {
    [this.trail, this.canvas, this.caption] = ['.trail', '.tiles', 'figcaption'].map((part) => all(part, figure)[0]);
    this.path = [JSON.parse(all('script', figure)[0].textContent) as Retainer];
    this.liveSize = this.path[0].retainedSize;
    // Also fires when the map first shows.
    new ResizeObserver(() => this.draw()).observe(this.canvas);
  }

  private open(path: Retainer[]): void {
    this.path = path;
    this.draw();
    all('button', this.trail).at(-1)?.focus({ preventScroll: true });
  }

  private draw(): void {
    const { path, canvas } = this;
    const top = path[path.length - 1];
    const root = hierarchy(top).sum(
      ({ retainedSize, children }) => retainedSize - children.reduce((sum, child) => sum + child.retainedSize, 0),
    );
    const laidOut = treemap<Retainer>()
      .size([canvas.clientWidth, canvas.clientHeight])
      .paddingInner(GAP)
      .paddingOuter(GAP)
      .paddingTop(LABEL_HEIGHT)
      .round(true)(root);
    canvas.replaceChildren(...this.tiles(laidOut));
    this.trail.replaceChildren(
      ...path.map((retainer, index) => {
        const step = element('button', '', shortName(retainer));
        step.addEventListener('click', () => this.open(path.slice(0, index + 1)));
        return step;
      }),
    );
    this.caption.textContent = path.length > 1 ? this.describe(top) : 'Point at a box for its full name and its share.';
  }

  /** A tile, and after it those that lie on it. */
  private tiles(node: Tile): HTMLElement[] {
    const { x0, y0, x1, y1, data, depth } = node;
    const [width, height] = [x1 - x0, y1 - y0];
    if (Math.min(width, height) < SMALLEST_TILE) return [];
    const tile = element('button', depth === 0 ? 'tile whole' : 'tile');
    if (width > LABEL_HEIGHT * 2 && height >= LABEL_HEIGHT) {
      const label = tile.appendChild(element('span', 'label'));
      const name = shortName(width < NARROWEST_WITH_COUNT ? { ...data, count: 1 } : data);
      label.append(element('span', 'name', name), element('span', 'size', byteSize(data.retainedSize)));
    }
    Object.assign(tile.style, { left: `${x0}px`, top: `${y0}px`, width: `${width}px`, height: `${height}px` });
    tile.style.setProperty('--hue', String(hueOf(data.type)));
    tile.style.setProperty('--depth', String(depth));
    tile.ariaLabel = this.describe(data);
    for (const event of ['mouseenter', 'focus'])
      tile.addEventListener(event, () => (this.caption.textContent = this.describe(data)));
    tile.addEventListener('click', () => this.open([...this.path, ...stepsTo(node)]));
    const isOpened = depth < LEVELS_SHOWN && width >= SMALLEST_OPENED.width && height >= SMALLEST_OPENED.height;
    return [tile, ...(isOpened ? (node.children ?? []).flatMap((child) => this.tiles(child)) : [])];
  }

  private describe({ type, count, retainedSize, address, via }: Retainer): string {
    const share = ((100 * retainedSize) / this.liveSize).toFixed(1);
    const name = `${counted(count, type)}${address ? ` at ${address}` : ''}${via ? `, held by ${via}` : ''}`;
    return `${name}: ${byteSize(retainedSize)}, ${share}% of the live heap`;
  }
}

function stepsTo(node: HierarchyNode<Retainer>): Retainer[] {
  return node.parent ? [...stepsTo(node.parent), node.data] : [];
}

/** Without namespaces, which the caption has. */
function shortName({ type, count, via }: Retainer): string {
  const name = counted(count, type.replace(/(?:\w+\.)+/g, ''));
  return via ? `${via.split('.').slice(-2).join('.')}: ${name}` : name;
}

function counted(count: number, type: string): string {
  return count === 1 ? type : `${count.toLocaleString('en-US')} × ${type}`;
}

/** A type has one colour wherever it appears. */
function hueOf(type: string): number {
  let hash = 0;
  for (let index = 0; index < type.length; index++) hash = (hash * 31 + type.charCodeAt(index)) % 1_000_003;
  return HUES[hash % HUES.length];
}
