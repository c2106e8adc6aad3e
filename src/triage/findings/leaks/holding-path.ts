import { prefixedHex } from '../../../common/hex.js';
import { isDelegate } from '../../../bcl/delegates.js';
import { isStorage } from '../../../bcl/ownership/containers.js';
import { type HoldingPath, pathFromRoot } from '../../../bcl/ownership/holding-paths.js';
import { originName } from '../../../bcl/ownership/owner-names.js';
import { edgeBetween } from '../../../heap/graph/edge-names.js';
import { graphOf, type ObjectGraph } from '../../../heap/graph/object-graph.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { codeFact, type Fact, listSection, type Section } from '../../framework/description.js';
import { grouped } from '../../../common/counts.js';
import type { Holding, OwnerEvidence, PathStep } from './leak-evidence.js';

/** A chain's links may alternate with other objects: a node, its continuation, the next node. */
const LONGEST_PERIOD = 3;
const MOST_STEPS = 40;

/** The position of the collection, event or chain that the path's last object is a part of: its own, if there is none. */
export function positionOfWhole(graph: ObjectGraph, nodes: Uint32Array): number {
  let at = nodes.length - 1;
  for (let back = stepsBack(graph, nodes, at); back > 0; back = stepsBack(graph, nodes, at)) at -= back;
  return at;
}

export function pathToWhole({ path, wholeAt }: { path: HoldingPath; wholeAt: number }): HoldingPath {
  return { ...path, nodes: path.nodes.subarray(0, wholeAt + 1) };
}

function stepsBack(graph: ObjectGraph, nodes: Uint32Array, at: number): number {
  if (at === 0) return 0;
  const type = graph.typeOf(nodes[at]);
  if (!type) return 0;
  if (!type.isArray) {
    for (let back = 1; back <= Math.min(LONGEST_PERIOD, at); back++)
      if (graph.typeOf(nodes[at - back]) === type) return back;
  }
  const holder = graph.objectOf(nodes[at - 1]);
  return Number(isStorage(holder.type, type) || (type.isArray && isDelegate(holder)));
}

export function ownerEvidence(clr: ManagedProcess, path: HoldingPath): OwnerEvidence {
  return { ...originName(clr, path), path: pathSteps(graphOf(clr), path.nodes) };
}

/** A path from a singleton does not begin at a root, so a second search finds the root. */
export function holdingEvidence(clr: ManagedProcess, fromOwner: HoldingPath | undefined): Holding {
  if (!fromOwner) return { root: null, path: [] };
  const { origin, nodes } = fromOwner;
  const fromRoot = typeof origin === 'string' ? pathFromRoot(clr, nodes[nodes.length - 1]) : fromOwner;
  const owner = ownerEvidence(clr, fromOwner);
  const { kind, description, path } = fromRoot && fromRoot !== fromOwner ? ownerEvidence(clr, fromRoot) : owner;
  if (kind === 'singleton' || kind === 'container') return { root: null, path: [], owner };
  return { root: { kind, description }, path, owner };
}

export function ownerFacts(owner: OwnerEvidence | null | undefined): Fact[] {
  const isService = owner?.kind === 'singleton' || owner?.kind === 'container';
  return codeFact(isService ? 'Owner' : 'Root', owner?.description);
}

export function ownerSections(owner: OwnerEvidence | null | undefined): Section[] {
  if (!owner || owner.path.length < 2) return [];
  return listSection(`The path from the ${ownerFacts(owner)[0].label.toLowerCase()}`, owner.path.map(stepText));
}

function stepText({ address, type, via, count }: PathStep): string {
  return `${via ? `${via} -> ` : ''}${type} ${address}${count > 1 ? ` (${grouped(count)} in a row)` : ''}`;
}

/** A run of one type is one step, and so is the middle of a path that is still too long. */
function pathSteps(graph: ObjectGraph, nodes: Uint32Array): PathStep[] {
  const firsts: number[] = [];
  nodes.forEach((node, at) => {
    if (at === 0 || graph.typeOf(node) !== graph.typeOf(nodes[at - 1])) firsts.push(at);
  });
  const foldedAt = firsts.length > MOST_STEPS ? MOST_STEPS / 2 : undefined;
  if (foldedAt) firsts.splice(foldedAt + 1, firsts.length - MOST_STEPS);
  return firsts.map((at, index) => {
    const { address, type } = graph.objectOf(nodes[at]);
    const edge = at === 0 ? undefined : edgeBetween(graph, nodes[at - 1], nodes[at]);
    return {
      address: prefixedHex(address),
      type: index === foldedAt ? `${type.name} and others` : type.name,
      via: edge ? edge.name || edge.kind : null,
      count: (firsts.at(index + 1) ?? nodes.length) - at,
    };
  });
}
