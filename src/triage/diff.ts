// How the heap grew between two dumps. Types are matched by name, since method tables differ between processes.
import { plumbingOf } from '../bcl/ownership/plumbing.js';
import { groupByPathShape, type PathShape, type ShapeGroup, stepsOf } from '../heap/graph/path-shapes.js';
import { liveObjectsOf } from '../heap/graph/reachability.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { filteredObjects } from '../heap/walk/heap-filter.js';
import { TypeTotals } from '../heap/walk/type-totals.js';

export interface Growth {
  countBefore: number;
  countAfter: number;
  countGrowth: number;
  sizeBefore: number;
  sizeAfter: number;
  sizeGrowth: number;
}

export interface TypeGrowth extends Growth {
  readonly type: string;
}

/** The objects of one type that the later dump holds in one way. */
export interface PathGrowth {
  readonly group: ShapeGroup;
  readonly countGrowth: number;
  readonly sizeGrowth: number;
}

const noGrowth = (): Growth => ({
  countBefore: 0,
  countAfter: 0,
  countGrowth: 0,
  sizeBefore: 0,
  sizeAfter: 0,
  sizeGrowth: 0,
});

/** The types that changed, by falling growth in bytes, and the totals of all types. */
export function typeGrowth(
  before: ManagedProcess,
  after: ManagedProcess,
  countsGarbage: boolean,
): { types: TypeGrowth[]; total: Growth } {
  const byName = new Map<string, TypeGrowth>();
  const total = noGrowth();
  const sides = [
    { clr: before, side: 'Before', sign: -1 },
    { clr: after, side: 'After', sign: 1 },
  ] as const;
  for (const { clr, side, sign } of sides) {
    const totals = new TypeTotals(clr.types);
    for (const batch of filteredObjects(clr, { within: countsGarbage ? undefined : liveObjectsOf(clr) }))
      totals.add(batch);
    for (const { type, count, size } of totals.list().filter(({ type }) => !type.isFree)) {
      const ofType = byName.get(type.name) ?? { type: type.name, ...noGrowth() };
      byName.set(type.name, ofType);
      for (const growth of [ofType, total]) {
        growth[`count${side}`] += count;
        growth[`size${side}`] += size;
        growth.countGrowth += sign * count;
        growth.sizeGrowth += sign * size;
      }
    }
  }
  const types = [...byName.values()]
    .filter(({ countGrowth, sizeGrowth }) => countGrowth !== 0 || sizeGrowth !== 0)
    .sort((a, b) => b.sizeGrowth - a.sizeGrowth || b.countGrowth - a.countGrowth || (a.type < b.type ? -1 : 1));
  return { types, total };
}

/** For each of the types, the kind of path that gained most bytes of it. That need not be the one that holds most. */
export function growingPaths(
  before: ManagedProcess,
  after: ManagedProcess,
  typeNames: readonly string[],
): Map<string, PathGrowth> {
  const paths = new Map<string, PathGrowth>();
  if (typeNames.length === 0) return paths;
  const earlier = groupsByPath(before, typeNames);
  for (const [key, group] of groupsByPath(after, typeNames)) {
    const { count = 0, size = 0 } = earlier.get(key) ?? {};
    const { name } = group.shape.type;
    if (group.size - size > (paths.get(name)?.sizeGrowth ?? 0))
      paths.set(name, { group, countGrowth: group.count - count, sizeGrowth: group.size - size });
  }
  return paths;
}

function groupsByPath(clr: ManagedProcess, typeNames: readonly string[]): Map<string, ShapeGroup> {
  const groups = new Map<string, ShapeGroup>();
  const wanted = new Set(typeNames);
  for (const group of groupByPathShape(
    clr,
    ({ name }) => wanted.has(name),
    // A local that happens to hold a collection in one dump must not give all its items another path.
    ({ root }) => root.kind !== 'stack',
    ({ root }) => root.kind === 'stack',
  )) {
    const key = pathKey(clr, group.shape);
    const { count = 0, size = 0 } = groups.get(key) ?? {};
    groups.set(key, { ...(groups.get(key) ?? group), count: count + group.count, size: size + group.size });
  }
  return groups;
}

/**
 * A path's key is the same in every process. It leaves out the way to a singleton, which changes from moment to moment.
 */
function pathKey(clr: ManagedProcess, shape: PathShape): string {
  const steps = stepsOf(shape);
  const { length, role } = plumbingOf(clr, steps);
  return steps
    .slice(length)
    .map(({ start, edge, type }, index) =>
      index === 0 && role
        ? type.name
        : [start?.root.kind, edge?.kind === 'element' ? '' : edge?.name, type.name].join(),
    )
    .join('\n');
}
