import { ifReadable } from '../../../common/errors.js';
import { prefixedHex } from '../../../common/hex.js';
import { collectionOf } from '../../../bcl/collections/collections.js';
import { isDelegate } from '../../../bcl/delegates.js';
import { isContainer, isKeyed, isLink, isStorage, storedCount } from '../../../bcl/ownership/containers.js';
import { memberOn } from '../../../bcl/ownership/owner-names.js';
import type { ObjectGraph } from '../../../heap/graph/object-graph.js';
import type { ManagedObject } from '../../../heap/managed-object.js';
import type { TypeTotal } from '../../../heap/walk/type-totals.js';
import { pathToWhole } from './holding-path.js';
import type { Accumulation } from './leak-evidence.js';
import type { Pile } from './piles.js';

/** Names a pile as the program's source would. `retained` are the totals of what it retains. */
export function accumulationOf(graph: ObjectGraph, pile: Pile, retained: readonly TypeTotal[]): Accumulation {
  const parts = pile.path.nodes.subarray(pile.wholeAt);
  const whole = graph.objectOf(parts[0]);
  const kind = kindOf(whole);
  return {
    kind,
    member: memberOn(graph, pathToWhole(pile))?.name ?? null,
    address: prefixedHex(whole.address),
    type: whole.type.name,
    count: kind === 'object' ? 1 : (pile.shared?.length ?? countOf(graph, parts, retained)),
  };
}

/** The items of a collection, an event or an array. */
export function itemCountOf(graph: ObjectGraph, node: number): number {
  const object = graph.objectOf(node);
  const known = object.type.isArray ? undefined : ifReadable(() => collectionOf(object)?.count);
  return known ?? countOf(graph, Uint32Array.of(node), []);
}

export function kindOf(whole: ManagedObject): Accumulation['kind'] {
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
  // Some collections, such as ConcurrentQueue, keep no count. Their items are what their arrays and links refer to.
  return itemsBelow(graph, parts[0]);
}

function itemsBelow(graph: ObjectGraph, whole: number): number {
  const seen = new Set<number>();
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
        if (!seen.has(target)) pending.push(target);
        seen.add(target);
      } else if (holdsItems && target !== whole) count++;
    }
  }
  return count;
}
