import { hex } from '../../common/hex.js';
import type { EdgeName } from '../../heap/graph/edge-names.js';
import type { ObjectGraph } from '../../heap/graph/object-graph.js';
import { type PathStep, rootPathSteps, stepsOf } from '../../heap/graph/path-steps.js';
import type { RootPath } from '../../heap/graph/root-paths.js';
import { asHex, type Hex } from '../framework/result.js';
import { grouped, pointerDigits, shortAddress, type Text } from '../framework/text.js';

const INDENT = ' '.repeat(10);

export interface Hop extends Omit<PathStep, 'address' | 'last'> {
  readonly address: Hex;
  readonly last?: Hex;
}

export function rootPathHops(graph: ObjectGraph, path: RootPath, isFolded: boolean): Hop[] {
  return rootPathSteps(graph, path, isFolded).map(hopOf);
}

export function hopsOf(graph: ObjectGraph, nodes: ArrayLike<number>, isFolded: boolean): Hop[] {
  return stepsOf(graph, nodes, isFolded).map(hopOf);
}

function hopOf({ address, last, ...rest }: PathStep): Hop {
  return { address: asHex(address), ...rest, last: last === undefined ? undefined : asHex(last) };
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
    yield `${INDENT}-> ${place.padEnd(pointerDigits())} ${type}${edgeText(via)}`;
  }
}
