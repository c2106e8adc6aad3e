// The objects that keep free space apart, and who holds them.
import { type HoldingPath, pathsFromOwners } from '../../../bcl/ownership/holding-paths.js';
import { holderName } from '../../../bcl/ownership/owner-names.js';
import { readWord } from '../../../common/bytes.js';
import { groupBy } from '../../../common/group-by.js';
import { type Address, alignDown, prefixedHex } from '../../../common/hex.js';
import { graphOf } from '../../../heap/graph/object-graph.js';
import type { ManagedObject } from '../../../heap/managed-object.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';
import { handlesOf } from '../../../heap/roots/handles.js';
import { heapRunsOf } from '../../../heap/walk/census.js';
import { objectsContaining } from '../../../heap/walk/containing.js';
import { forEachPage } from '../../../native-memory/map/pages.js';
import { ownerEvidence } from '../leaks/holding-path.js';
import type { OwnerEvidence } from '../leaks/leak-evidence.js';

/** Each object costs a path from its owner. */
const MOST_TRACED = 2000;
const MOST_GROUPS = 5;

/** Objects of one type that one field, singleton or root holds. */
export interface ObstacleGroup {
  readonly type: string;
  /** Estimated from a sample where there are more than 2,000 objects in all. */
  readonly count: number;
  /** The field, singleton or root. Null for garbage. */
  readonly holder: string | null;
  /** The holder keeps the GCHandle that pins each object, and not the object. */
  readonly holdsHandles: boolean;
  readonly example: string;
  readonly owner: OwnerEvidence | null;
}

/** The largest groups first. */
export function obstacleGroups(clr: ManagedProcess, addresses: readonly Address[]): ObstacleGroup[] {
  const stride = Math.max(1, addresses.length / MOST_TRACED);
  const sample = Array.from(
    { length: Math.min(addresses.length, MOST_TRACED) },
    (_, at) => addresses[Math.floor(at * stride)],
  );
  const objects = [...objectsContaining(clr, sample).values()];
  const paths = pathsByTarget(clr, objects);
  const isOnlyPinned = ({ address }: ManagedObject): boolean => {
    const { origin, nodes } = paths.get(address) ?? {};
    return (
      typeof origin === 'object' && origin.root.kind === 'handle' && origin.holders.length === 0 && nodes?.length === 1
    );
  };
  const keeperPaths = pathsToHandleKeepers(clr, objects.filter(isOnlyPinned));
  const traced = objects.map((object) => {
    const path = keeperPaths.get(object.address) ?? paths.get(object.address);
    return { object, path, holder: path ? holderName(clr, path) : null };
  });
  return [...groupBy(traced, ({ object, holder }) => `${object.type.index} ${holder}`).values()]
    .sort((a, b) => b.length - a.length)
    .slice(0, MOST_GROUPS)
    .map(({ 0: { object, path, holder }, length }) => ({
      type: object.type.name,
      count: Math.round(length * stride),
      holder,
      holdsHandles: keeperPaths.has(object.address),
      example: prefixedHex(object.address),
      owner: path ? ownerEvidence(clr, path) : null,
    }));
}

function pathsByTarget(clr: ManagedProcess, objects: readonly ManagedObject[]): Map<Address, HoldingPath> {
  const graph = graphOf(clr);
  const paths = pathsFromOwners(
    clr,
    objects.map(({ address }) => graph.nodeOf(address)),
  );
  return new Map(Array.from(paths, (path) => [graph.objectOf(path.nodes[path.nodes.length - 1]).address, path]));
}

/**
 * A GCHandle is a number to the GC, so no reference leads from its keeper to the pinned object. By the address of each
 * pinned object, this gives the path to a live object in which the number of its handle stands.
 */
function pathsToHandleKeepers(clr: ManagedProcess, pinned: readonly ManagedObject[]): Map<Address, HoldingPath> {
  const found = new Map<Address, HoldingPath>();
  if (pinned.length === 0) return found;
  const wanted = new Set(pinned.map(({ address }) => address));
  const handles = handlesOf(clr).filter(({ kind, object }) => kind === 'Pinned' && wanted.has(object));
  const targets = placesOfHandles(clr, new Map(handles.map(({ handle, object }) => [handle, object])));
  const keepers = objectsContaining(clr, [...targets.keys()]);
  const paths = pathsByTarget(
    clr,
    [...keepers.values()].filter(({ type }) => !type.isFree),
  );
  for (const [place, target] of targets) {
    const path = paths.get(keepers.get(place)?.address ?? 0);
    if (path) found.set(target, path);
  }
  return found;
}

/** By each place in the heap that holds one of the handles, that handle's object. A GCHandle sets the low bit of a pin. */
function placesOfHandles(clr: ManagedProcess, objectsByHandle: ReadonlyMap<Address, Address>): Map<Address, Address> {
  const { dump, reporter } = clr;
  const { pointerSize } = dump;
  const handles = Float64Array.from(objectsByHandle.keys()).sort();
  const [lowest, highest] = [handles[0], handles[handles.length - 1] + 1];
  const places = new Map<Address, Address>();
  for (const run of heapRunsOf(clr).filter(({ isFree }) => !isFree)) {
    reporter.progress('Finding the keepers of pinned handles', places.size);
    forEachPage(dump, run, (address, page) => {
      for (let offset = 0; offset + pointerSize <= page.length; offset += pointerSize) {
        const word = readWord(page, offset, pointerSize);
        const object = word >= lowest && word <= highest && objectsByHandle.get(alignDown(word, 2));
        if (object) places.set(address + offset, object);
      }
    });
  }
  return places;
}
