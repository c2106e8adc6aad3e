import { hex } from '../../common/hex.js';
import { edgeBetween, type EdgeName } from '../../heap/graph/edge-names.js';
import type { ObjectGraph } from '../../heap/graph/object-graph.js';
import { startEdge } from '../../heap/graph/root-nodes.js';
import type { RootPath } from '../../heap/graph/root-paths.js';
import { asHex, type Hex } from '../framework/result.js';
import { grouped, shortAddress, type Text } from '../framework/text.js';

const INDENT = ' '.repeat(10);
const ADDRESS_WIDTH = 16;
/** The shortest run of one type that is folded. */
const LONG_RUN = 6;

export interface Hop {
  readonly address: Hex;
  readonly type: string;
  /** How the hop before holds this one; null on the first. */
  readonly via: EdgeName | null;
  /** More than 1 for a folded run of one type, which `address` begins and `last` ends. */
  readonly count: number;
  readonly last?: Hex;
}

export function rootPathHops(graph: ObjectGraph, { start, nodes }: RootPath, isFolded: boolean): Hop[] {
  const [first, ...rest] = hopsOf(graph, nodes, isFolded);
  return [...hopsOf(graph, start.holders, false), { ...first, via: startEdge(graph, start) ?? null }, ...rest];
}

/** A long run of one type keeps its first and last hop, and the others become one. */
export function hopsOf(graph: ObjectGraph, nodes: ArrayLike<number>, isFolded: boolean): Hop[] {
  const addressAt = (index: number): Hex => asHex(graph.cells.addressOf(nodes[index]));
  const hopAt = (index: number): Hop => ({
    address: addressAt(index),
    type: graph.objectOf(nodes[index]).type.name,
    via: index === 0 ? null : (edgeBetween(graph, nodes[index - 1], nodes[index]) ?? null),
    count: 1,
  });
  const hops: Hop[] = [];
  for (let first = 0, end = 0; first < nodes.length; first = end) {
    const type = graph.typeOf(nodes[first]);
    while (end < nodes.length && graph.typeOf(nodes[end]) === type) end++;
    if (isFolded && end - first >= LONG_RUN) {
      hops.push(
        hopAt(first),
        { ...hopAt(first + 1), count: end - first - 2, last: addressAt(end - 2) },
        hopAt(end - 1),
      );
    } else {
      for (let index = first; index < end; index++) hops.push(hopAt(index));
    }
  }
  return hops;
}

/** In brackets, to follow the type of the object that is held. */
export function edgeText(edge: EdgeName | null | undefined): string {
  switch (edge?.kind) {
    case 'field':
      return ` (field: ${edge.name})`;
    case 'element':
      return ` (element: ${edge.name})`;
    case 'static':
      return ` (static variable: ${edge.name})`;
    case 'threadStatic':
      return ` (thread static variable: ${edge.name}${edge.osId === undefined ? '' : `, thread ${hex(edge.osId)}`})`;
    case 'dependentHandle':
      return ' (dependent handle)';
    case 'loaderAllocator':
      return ' (loader allocator)';
    case undefined:
      return '';
  }
}

export function* hopsText(hops: readonly Hop[]): Text {
  for (const { address, type, via, count } of hops) {
    const place = count === 1 ? shortAddress(address) : `... ${grouped(count)} more`;
    yield `${INDENT}-> ${place.padEnd(ADDRESS_WIDTH)} ${type}${edgeText(via)}`;
  }
}
