import { prefixedHex } from '../../../common/hex.js';
import { isDelegate } from '../../../bcl/delegates.js';
import { NodeSet } from '../../../heap/graph/algorithms/graph.js';
import { edgeBetween } from '../../../heap/graph/edge-names.js';
import type { ObjectGraph } from '../../../heap/graph/object-graph.js';
import { startEdge } from '../../../heap/graph/root-nodes.js';
import type { ManagedObject } from '../../../heap/managed-object.js';
import type { TypeTotal } from '../../../heap/walk/type-totals.js';
import { isContainer, isKeyed, isLibraryType, isLink, isStorage, storedCount } from './containers.js';
import type { Accumulation } from './leak-evidence.js';
import type { Pile } from './piles.js';

/** Names a pile as the program's source would. `retained` are the totals of what it retains. */
export function accumulationOf(graph: ObjectGraph, pile: Pile, retained: readonly TypeTotal[]): Accumulation {
  const parts = pile.path.nodes.subarray(pile.wholeAt);
  const whole = graph.objectOf(parts[0]);
  const kind = kindOf(whole);
  return {
    kind,
    member: memberOf(graph, pile),
    address: prefixedHex(whole.address),
    type: whole.type.name,
    count: kind === 'object' ? 1 : (pile.shared?.nodes.length ?? countOf(graph, parts, retained)),
  };
}

function kindOf(whole: ManagedObject): Accumulation['kind'] {
  const { type } = whole;
  if (isDelegate(whole)) return 'event';
  if (isContainer(type)) return isKeyed(type) ? 'cache' : 'collection';
  if (type.isArray) return type.record.containsPointers ? 'collection' : 'object';
  return type.isString ? 'object' : 'chain';
}

/** `parts` lead from the whole inward. */
function countOf(graph: ObjectGraph, parts: Uint32Array, retained: readonly TypeTotal[]): number {
  const { type } = graph.objectOf(parts[0]);
  if (!isContainer(type) && !type.isArray && !isDelegate(graph.objectOf(parts[0])))
    return retained.find((total) => total.type === type)?.count ?? 1;
  for (const part of parts) {
    const count = storedCount(graph.objectOf(part));
    if (count !== undefined) return count;
  }
  if (type.isArray) return graph.edgesOf(parts[0]);
  // It keeps no count, as a ConcurrentQueue does not: its items are what its arrays and links refer to.
  return itemsBelow(graph, parts[0]);
}

function itemsBelow(graph: ObjectGraph, whole: number): number {
  const seen = new NodeSet(graph.size);
  const pending = [whole];
  let count = 0;
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    const holder = graph.objectOf(node).type;
    const holdsItems = holder.isArray || isLink(holder);
    const edgeCount = graph.edgesOf(node);
    for (const target of graph.targets.subarray(0, edgeCount)) {
      const type = graph.typeOf(target);
      if (!type) continue;
      if (isStorage(holder, type)) {
        if (seen.add(target)) pending.push(target);
      } else if (holdsItems && target !== whole) count++;
    }
  }
  return count;
}

/** The nearest field outside any collection. That of a library's object, such as a stream, gives way to the program's. */
function memberOf(graph: ObjectGraph, { path: { nodes, start }, wholeAt }: Pile): string | null {
  let ofLibrary: string | undefined;
  for (let at = wholeAt; at > 0; at--) {
    const holder = graph.objectOf(nodes[at - 1]);
    const edge = holder.type.isArray ? undefined : edgeBetween(graph, nodes[at - 1], nodes[at]);
    if (edge?.kind !== 'field') {
      if (ofLibrary) return ofLibrary;
      continue;
    }
    const [name] = edge.name.split('.');
    const owner = holder.type.fields.findLast((field) => field.sourceName === name)?.owner ?? holder.type;
    const member = `${owner.name}.${edge.name}`;
    if (!isLibraryType(owner) || isDelegate(graph.objectOf(nodes[at]))) return member;
    if (!isContainer(owner)) ofLibrary ??= member;
  }
  const edge = startEdge(graph, start);
  return edge && edge.kind !== 'element' ? edge.name : (ofLibrary ?? null);
}
