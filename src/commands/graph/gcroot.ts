import { UsageError } from '../../common/errors.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import type { PathStart } from '../../heap/graph/root-nodes.js';
import { rootPaths } from '../../heap/graph/root-paths.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, asCount, asText, flag, option, optional } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { grouped, heading, shortAddress, type Text } from '../framework/text.js';
import { requireNode } from '../../session/locate.js';
import { type PathGroups, pathGroups, pathGroupsText } from './path-groups.js';
import { type Hop, hopsText, rootPathHops } from './paths.js';
import { rootLines, type RootRow, rootRow } from './root-rows.js';

interface ObjectRoots {
  readonly object: Hex;
  readonly type: string;
  readonly isFrozen: boolean;
  readonly paths: Iterable<{ readonly root: RootRow; readonly hops: readonly Hop[] }>;
  /** False when -limit, -nostacks or missing memory may have hidden a root. */
  readonly isComplete: () => boolean;
}

export default defineCommand({
  summary: 'Show why an object is alive: the shortest path from each root',
  details: ['Each hop says how the one before holds it. With "-" for the object, all the addresses share one search.'],
  needs: 'runtime',
  parameters: {
    nostacks: flag('Leave out the roots on stacks'),
    limit: option('N', asCount, 'Show at most this many roots, or groups'),
    type: option('NAME', asText, 'In place of an object: group all live instances by the shape of their path'),
    nofold: flag('Show every hop of a long run of one type, and with -type those that lead to the owner'),
    object: optional(asAddress, "The object's address"),
  },

  run({ object: address, type, nostacks, nofold, limit = Infinity }, { clr }): ObjectRoots | PathGroups {
    const usesStart = ({ root }: PathStart): boolean => !nostacks || root.kind !== 'stack';
    if (type !== undefined && address === undefined) return pathGroups(clr, type, usesStart, limit, !nofold);
    if (type !== undefined || address === undefined)
      throw new UsageError('gcroot takes either the address of an object, or -type and the name of a type.');
    const object = requireNode(clr, address);
    const graph = graphOf(clr);
    const found = rootPaths(clr, graph.nodeOf(address), usesStart);
    let count = 0;
    function* paths(): Generator<{ root: RootRow; hops: Hop[] }> {
      for (const path of limit > 0 ? found : []) {
        yield { root: rootRow(clr, path.start.root), hops: rootPathHops(graph, path, !nofold) };
        if (++count >= limit) return;
      }
    }
    return {
      object: asHex(address),
      type: object.type.name,
      isFrozen: clr.heap.spanAt(address)?.generation === 'foh',
      paths: paths(),
      isComplete: () => count < limit && !nostacks && !clr.reporter.isPartial,
    };
  },

  text: (result) => ('groups' in result ? pathGroupsText(result) : objectRootsText(result)),
  rows: (result) => ('groups' in result ? result.groups : pathRows(result)),
});

function* pathRows({ object, paths }: ObjectRoots): Generator<object> {
  for (const path of paths) yield { object, ...path };
}

function* objectRootsText({ object, paths, isFrozen, isComplete }: ObjectRoots): Text {
  let count = 0;
  let before: string[] = [];
  for (const { root, hops } of paths) {
    const lines = rootLines(root);
    const firstNew = lines.findIndex((line, index) => line !== before[index] || index === lines.length - 1);
    yield* lines.map((line, index) => (index === 0 ? heading(line) : line)).slice(firstNew);
    yield* [...hopsText(hops), ''];
    before = lines;
    count++;
  }
  if (count === 0 && !isComplete()) yield `The search was not complete, and found no root of ${shortAddress(object)}.`;
  else yield `Found ${grouped(count)} unique roots.`;
  if (isFrozen) yield 'The object is frozen: no collection frees it.';
}
