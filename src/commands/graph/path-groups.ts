import { notFound } from '../../common/reporter.js';
import type { ServiceRole } from '../../bcl/ownership/holding-paths.js';
import { plumbingOf } from '../../bcl/ownership/plumbing.js';
import { contextLabelOfType } from '../../code/metadata/load-contexts.js';
import type { EdgeName } from '../../heap/graph/edge-names.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import { groupByPathShape, type ShapeGroup, stepsOf } from '../../heap/graph/path-shapes.js';
import type { PathStart } from '../../heap/graph/root-nodes.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { asHex, type Hex } from '../framework/result.js';
import { counted, grouped, heading, shortAddress, type Text } from '../framework/text.js';
import { contextSuffix } from '../shared/load-context.js';
import { edgeText } from './paths.js';
import { rootLabel, type RootRow, rootRow } from './root-rows.js';

const ROLE_NOTES: Readonly<Record<ServiceRole, string>> = { singleton: ' (singleton)', container: ' (root container)' };

export interface PathGroup {
  readonly count: number;
  readonly totalSize: number;
  readonly example: Hex;
  /** That of the example. */
  readonly root: RootRow | undefined;
  readonly steps: readonly {
    readonly type: string;
    readonly via: EdgeName | null;
    readonly repeats: boolean;
    readonly context?: string;
  }[];
  /** How many of the steps only lead to the owner. The text leaves them out. */
  readonly plumbing: number;
  /** Present if the step after those is a singleton, or the root container. */
  readonly owner?: ServiceRole;
}

/** The live instances of a type, grouped by how they are held. */
export interface PathGroups {
  readonly groups: readonly PathGroup[];
  readonly total: { readonly count: number; readonly groupCount: number };
}

/** A name that is a type's whole name means that type alone; any other selects as in `dumpheap -type`. */
export function pathGroups(
  clr: ManagedProcess,
  name: string,
  usesStart: (start: PathStart) => boolean,
  limit: number,
  isFolded: boolean,
): PathGroups {
  const matching = groupByPathShape(clr, (type) => type.name.includes(name), usesStart);
  const exact = matching.filter(({ shape }) => shape.type.name === name);
  const all = exact.length > 0 ? exact : matching;
  if (all.length === 0)
    throw notFound(
      clr.reporter,
      `no root reaches an object whose type has "${name}" in its name. "dumpheap -stat -live" lists the types.`,
    );
  const groups = all.slice(0, limit).map((group) => pathGroup(clr, group, isFolded));
  return { groups, total: { count: all.reduce((sum, { count }) => sum + count, 0), groupCount: all.length } };
}

export function pathGroup(
  clr: ManagedProcess,
  { shape, example, count, size }: ShapeGroup,
  isFolded = true,
): PathGroup {
  const steps = stepsOf(shape);
  const { start } = steps[0];
  const { length, role } = plumbingOf(clr, steps);
  return {
    count,
    totalSize: size,
    example: asHex(graphOf(clr).cells.addressOf(example)),
    root: start && rootRow(clr, start.root),
    steps: steps.map(({ type, edge, repeats }) => ({
      type: type.name,
      via: edge ?? null,
      repeats,
      context: contextLabelOfType(clr, type),
    })),
    plumbing: isFolded ? length : 0,
    owner: isFolded ? role : undefined,
  };
}

export function* pathStepsText({ root, steps, plumbing, owner }: PathGroup): Text {
  const lines = steps.map(({ type, via, repeats, context }, index) => {
    const role = index === plumbing ? owner : undefined;
    const how = (role && index > 0 ? '' : edgeText(via)) + (role ? ROLE_NOTES[role] : '');
    return `          -> ${type}${contextSuffix(context)}${how}${repeats && !role ? ' (repeats)' : ''}`;
  });
  const rootLine = root && !steps[0].via ? [`    (${rootLabel(root)})`] : [];
  const folded = `          ... ${counted(plumbing, 'step')} from a root; gcroot shows them with -nofold`;
  yield* plumbing > 0 ? [folded, ...lines.slice(plumbing)] : [...rootLine, ...lines];
}

export function* pathGroupsText({ groups, total }: PathGroups): Text {
  for (const group of groups) {
    const { count, totalSize, example } = group;
    yield heading(`${counted(count, 'object')}, ${grouped(totalSize)} bytes, such as ${shortAddress(example)}:`);
    yield* pathStepsText(group);
    yield '';
  }
  yield `Found ${counted(total.count, 'live object')} on ${counted(total.groupCount, 'kind')} of path.`;
}
