import { methodNameOf } from '../code/methods.js';
import { TOP } from '../heap/graph/algorithms/dominators.js';
import { dominatorTreeOf } from '../heap/graph/dominator-tree.js';
import { type EdgeName, edgeName } from '../heap/graph/edge-names.js';
import { NO_CELL } from '../heap/graph/heap-cells.js';
import { graphOf } from '../heap/graph/object-graph.js';
import { rootPathSteps } from '../heap/graph/path-steps.js';
import { liveObjectsOf } from '../heap/graph/reachability.js';
import { edgesBetween, referrerNodesOf } from '../heap/graph/referrers.js';
import { pathStartsOf, startEdge } from '../heap/graph/root-nodes.js';
import { rootPaths } from '../heap/graph/root-paths.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { requireNode } from '../session/locate.js';
import type { Reference, RetainingObject, Root, RootPath } from './api/heap.js';
import type { Runtime } from './api/runtime.js';
import type { AddressLike } from './api/values.js';
import { addressFrom } from './arguments.js';
import type { Context } from './context.js';
import { heapObjectOf } from './objects.js';

type GraphMethods = Pick<
  Runtime,
  'roots' | 'allRoots' | 'references' | 'referrers' | 'isLive' | 'retainedSize' | 'dominated'
>;

export function graphMethods({ clr, gate }: Context): GraphMethods {
  function nodeAt(given: AddressLike): number {
    const { address } = requireNode(clr, addressFrom(given));
    return graphOf(clr).nodeOf(address);
  }
  /** The address is checked at the call, and not when the result is read. */
  function about<T>(list: (clr: ManagedProcess, node: number) => Iterator<T>): (address: AddressLike) => Iterable<T> {
    return (address) => {
      const node = nodeAt(address);
      return gate.sequence(() => list(clr, node));
    };
  }
  return {
    roots: about(pathsTo),
    allRoots: () => gate.sequence(() => allRootsOf(clr)),
    references: about(referencesOf),
    referrers: about(referrersOf),
    isLive(given) {
      const { address } = requireNode(clr, addressFrom(given));
      return liveObjectsOf(clr).has(address);
    },
    retainedSize(address) {
      const node = nodeAt(address);
      const tree = dominatorTreeOf(clr);
      const vertex = tree.vertexOf(node);
      return vertex === undefined ? 0 : tree.retainedSizes[vertex];
    },
    dominated: (address) =>
      address === undefined ? gate.sequence(() => dominatedBy(clr)) : about(dominatedBy)(address),
  };
}

function* pathsTo(clr: ManagedProcess, node: number): Generator<RootPath> {
  for (const path of rootPaths(clr, node)) {
    const { root } = path.start;
    const steps = rootPathSteps(graphOf(clr), path, false).map(({ address, type, via }) => ({
      address,
      type,
      via: via?.name || undefined,
    }));
    yield { kind: root.kind, osId: 'osId' in root ? root.osId : undefined, steps };
  }
}

function* allRootsOf(clr: ManagedProcess): Generator<Root> {
  const graph = graphOf(clr);
  for (const start of pathStartsOf(clr)) {
    const { root, node } = start;
    const edge = startEdge(graph, start);
    yield {
      kind: root.kind,
      address: graph.cells.addressOf(node),
      type: graph.checked(() => graph.typeOf(node))?.name,
      via: edge?.name || undefined,
      handleKind: root.kind === 'handle' ? root.handleKind : undefined,
      osId: 'osId' in root ? root.osId : edge?.osId,
      method: root.kind === 'stack' && root.methodDesc ? methodNameOf(clr, root.methodDesc) : undefined,
    };
  }
}

function reference(address: number, type: string | undefined, { kind, name }: EdgeName): Reference {
  return { address, type, kind, via: name || undefined };
}

function* referencesOf(clr: ManagedProcess, node: number): Generator<Reference> {
  const graph = graphOf(clr);
  const holder = graph.objectOf(node);
  for (const { target, slot } of graph.describedEdgesOf(node)) {
    const edge = edgeName(holder, slot);
    yield target === NO_CELL
      ? reference(clr.memory.pointer(holder.address + slot), undefined, edge)
      : reference(graph.cells.addressOf(target), graph.typeOf(target)?.name, edge);
  }
}

function* referrersOf(clr: ManagedProcess, node: number): Generator<Reference> {
  const graph = graphOf(clr);
  for (const source of referrerNodesOf(clr, node)) {
    const { address, type } = graph.objectOf(source);
    for (const edge of edgesBetween(graph, source, node)) yield reference(address, type.name, edge);
  }
}

function* dominatedBy(clr: ManagedProcess, node?: number): Generator<RetainingObject> {
  const tree = dominatorTreeOf(clr);
  const sizes = tree.retainedSizes;
  const parent = node === undefined ? TOP : tree.vertexOf(node);
  const children: number[] = [];
  if (parent !== undefined) tree.forEachChild(parent, (child) => children.push(child));
  children.sort((a, b) => sizes[b] - sizes[a] || tree.nodeOf(a) - tree.nodeOf(b));
  for (const child of children)
    yield { ...heapObjectOf(graphOf(clr).objectOf(tree.nodeOf(child))), retainedSize: sizes[child] };
}
