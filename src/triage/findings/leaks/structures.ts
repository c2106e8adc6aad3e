// The structures of the framework in which a program's mistakes pile up, measured as wholes.
import { ifReadable } from '../../../common/errors.js';
import { perOwner } from '../../../common/memo.js';
import { tokenRegistrations } from '../../../bcl/holders/cancellation.js';
import { trackedEntities } from '../../../bcl/holders/change-tracker.js';
import { Hoard, type HoardKind } from '../../../bcl/holders/hoard.js';
import { hasSizeLimit, memoryCaches } from '../../../bcl/holders/memory-cache.js';
import { keptDisposables } from '../../../bcl/holders/service-container.js';
import { type HoldingPath, isUserStatic, pathFromOwner } from '../../../bcl/ownership/holding-paths.js';
import { activeTimers } from '../../../bcl/thread-pool/timers.js';
import { dominatorTreeOf } from '../../../heap/graph/dominator-tree.js';
import { edgeName } from '../../../heap/graph/edge-names.js';
import { graphOf } from '../../../heap/graph/object-graph.js';
import { type ObjectSet, retainedBy } from '../../../heap/graph/reachability.js';
import type { ManagedProcess } from '../../../heap/managed-process.js';

/** With fewer items than `fewest`, the memory is better named by what one item holds. `tooMany` is a leak at any size. */
const LIMITS: Readonly<Record<HoardKind, { readonly fewest: number; readonly tooMany?: number }>> = {
  'memory-cache': { fewest: 16 },
  'root-disposables': { fewest: 16, tooMany: 10_000 },
  'scope-disposables': { fewest: 100 },
  registrations: { fewest: 100, tooMany: 50_000 },
  'tracked-entities': { fewest: 100, tooMany: 20_000 },
  timers: { fewest: 1000, tooMany: 20_000 },
};

/** The framework sets a timer or a registration for each request or cache entry, and removes it again. */
const FRAMEWORK_CALLBACK = /^(System|Microsoft)\./;
/** A CancellationToken is a struct around its source, and the source's own list points back at it. */
const MERE_USE = /(^|\.)(_source|Source)$/;
/** The server and the hosted services are singletons too, and reach what their work in progress uses through these. */
const WORK_IN_PROGRESS = /\+<|^System\.Threading\.|^Microsoft\.AspNetCore\./;

export interface Structure {
  readonly hoard: Hoard;
  readonly isTooMany: boolean;
  /** The objects that would be freed if the structure were emptied. */
  readonly retained: ObjectSet;
}

/** A structure that was being changed, or is of an unknown version, is left to the rules for any collection. */
const hoardsOf = perOwner((clr: ManagedProcess): readonly Hoard[] =>
  [memoryCaches, keptDisposables, tokenRegistrations, trackedEntities, timers]
    .flatMap((read) => ifReadable(() => [...read(clr)]) ?? [])
    .filter(({ kind, count, whole }) => count >= LIMITS[kind].fewest && !hasSizeLimit(whole)),
);

/** The structures that have too many items, or that may retain `threshold` bytes. */
export function largeStructures(clr: ManagedProcess, threshold: number): Structure[] {
  const [graph, tree] = [graphOf(clr), dominatorTreeOf(clr)];
  return hoardsOf(clr).flatMap((hoard) => {
    const parts = Uint32Array.from(hoard.parts, (address) => graph.nodeOf(address));
    const isTooMany = hasTooMany(hoard) && (hoard.kind !== 'tracked-entities' || isLongLived(clr, hoard));
    const roughSize = parts.reduce((sum, node) => {
      const vertex = tree.vertexOf(node);
      return vertex === undefined ? sum : sum + tree.retainedSizes[vertex];
    }, 0);
    return isTooMany || roughSize >= threshold / 2 ? [{ hoard, isTooMany, retained: retainedBy(clr, parts) }] : [];
  });
}

function hasTooMany({ kind, counts }: Hoard): boolean {
  const { tooMany = Infinity } = LIMITS[kind];
  return [...counts].some(
    ([name, count]) => count >= tooMany && (kind === 'root-disposables' || !FRAMEWORK_CALLBACK.test(name)),
  );
}

/** A request or a batch may track many entities for a while. */
function isLongLived(clr: ManagedProcess, hoard: Hoard): boolean {
  const path = pathToStructure(clr, hoard);
  if (!path) return false;
  const { origin, nodes } = path;
  const graph = graphOf(clr);
  const isOwned = typeof origin === 'string' || isUserStatic(clr, origin);
  return isOwned && !nodes.some((node) => WORK_IN_PROGRESS.test(graph.typeOf(node)?.name ?? ''));
}

function timers(clr: ManagedProcess): Hoard[] {
  let hoard: Hoard | undefined;
  for (const { timer, method = '<unknown>' } of activeTimers(clr))
    (hoard ??= new Hoard('timers', timer)).add(method, timer.address);
  return hoard ? [hoard] : [];
}

/** A token source belongs to whoever keeps the source itself, and not to the many who have its token. */
export function pathToStructure(clr: ManagedProcess, { kind, whole }: Hoard): HoldingPath | undefined {
  const graph = graphOf(clr);
  const node = graph.nodeOf(whole.address);
  const merelyUses = (holder: number, held: Uint32Array): boolean =>
    held.includes(node) &&
    graph
      .describedEdgesOf(holder)
      .filter(({ target }) => target === node)
      .map(({ slot }) => edgeName(graph.objectOf(holder), slot).name)
      .every((name) => MERE_USE.test(name) && (name.includes('.') || graph.objectOf(holder).type.isInCoreLibrary));
  return (kind === 'registrations' ? pathFromOwner(clr, node, merelyUses) : undefined) ?? pathFromOwner(clr, node);
}
