import { type Growth, growingPaths, type TypeGrowth, typeGrowth } from '../../triage/diff.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { grouped, heading, measuredTable, shortAddress, type Text } from '../framework/text.js';
import { type PathGroup, pathGroup, pathStepsText } from './path-groups.js';

export interface DiffLimits {
  readonly countsGarbage: boolean;
  /** How many types to list, and for how many of them to find the path. */
  readonly types: number;
  readonly paths: number;
}

interface DiffRow extends TypeGrowth {
  /** Null beyond the top types, and where no root holds more of the type than before. */
  readonly heldBy: (PathGroup & { readonly countGrowth: number; readonly sizeGrowth: number }) | null;
}

export interface DiffResult {
  readonly before: string;
  readonly after: string;
  readonly objects: 'live' | 'all';
  readonly total: Growth & { readonly changedTypeCount: number };
  readonly types: readonly DiffRow[];
}

export function diff(before: ManagedProcess, after: ManagedProcess, limits: DiffLimits): DiffResult {
  const { types, total } = typeGrowth(before, after, limits.countsGarbage);
  const listed = types.slice(0, limits.types);
  const top = listed.slice(0, limits.paths).filter(({ sizeGrowth }) => sizeGrowth > 0);
  const paths = growingPaths(
    before,
    after,
    top.map(({ type }) => type),
  );
  return {
    before: before.dump.path,
    after: after.dump.path,
    objects: limits.countsGarbage ? 'all' : 'live',
    total: { ...total, changedTypeCount: types.length },
    types: listed.map((row) => {
      const path = paths.get(row.type);
      if (!path) return { ...row, heldBy: null };
      const { group, ...growth } = path;
      return { ...row, heldBy: { ...growth, ...pathGroup(after, group) } };
    }),
  };
}

const signed = (growth: number): string => (growth > 0 ? '+' : '') + grouped(growth);

export function* diffText({ objects, total, types }: DiffResult): Text {
  if (total.changedTypeCount === 0) yield 'No type changed in count or size.';
  if (types.length > 0) {
    yield* measuredTable(
      ['Count', 'Growth', 'TotalSize', 'Growth', 'Class Name'],
      types.map(({ countAfter, countGrowth, sizeAfter, sizeGrowth, type }) => [
        grouped(countAfter),
        signed(countGrowth),
        grouped(sizeAfter),
        signed(sizeGrowth),
        type,
      ]),
    );
  }
  if (types.length < total.changedTypeCount)
    yield `... ${grouped(total.changedTypeCount - types.length)} more types changed; --top lists more.`;
  const kind = objects === 'live' ? 'live objects' : 'objects';
  yield `Total ${grouped(total.countAfter)} ${kind} (${signed(total.countGrowth)}), ${grouped(total.sizeAfter)} bytes (${signed(total.sizeGrowth)})`;
  for (const { type, heldBy } of types) {
    if (!heldBy) continue;
    const { countGrowth, sizeGrowth, example } = heldBy;
    yield '';
    yield heading(
      `${type}: ${signed(countGrowth)} objects, ${signed(sizeGrowth)} bytes on this path, such as ${shortAddress(example)}:`,
    );
    yield* pathStepsText(heldBy);
  }
}
