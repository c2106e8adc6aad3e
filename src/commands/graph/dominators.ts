import { CommandError } from '../../common/errors.js';
import { prefixedHex } from '../../common/hex.js';
import { TOP } from '../../heap/graph/algorithms/dominators.js';
import { dominatorTreeOf } from '../../heap/graph/dominator-tree.js';
import { edgeBetween, type EdgeName } from '../../heap/graph/edge-names.js';
import { childrenByType, contentsOf, type LikeObjects } from '../../heap/graph/like-objects.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, asCount, flag, option, optional } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { grouped, measuredTable, row, shortAddress, type Text } from '../framework/text.js';
import { requireNode } from '../../session/locate.js';
import { edgeText } from './paths.js';

const DEFAULT_DEPTH = 5;
const DEFAULT_TOP = 10;
/** Unless the user sets the limits, what retains less than this share of the tree is not opened. */
const SMALL_SHARE = 0.01;
const TREE_WIDTHS = [14, 6, 14, 16];

/** One line of the tree. Its children follow it, one level deeper. */
interface TreeRow {
  readonly depth: number;
  /** Null on the row that sums up `count` smaller siblings. */
  readonly address: Hex | null;
  readonly type: string | null;
  readonly count: number;
  readonly size: number | null;
  readonly retainedSize: number;
  /** Of all that is live. */
  readonly share: number;
  /** Null where its dominator holds it only through others. */
  readonly via: EdgeName | null;
  /** On the row of the smaller siblings: those of them that have one type and together retain much. */
  readonly groups?: readonly GroupRow[];
}

/** Objects of one type. The groups that they retain follow it, one level deeper. */
interface GroupRow {
  readonly depth: number;
  readonly type: string;
  readonly count: number;
  readonly retainedSize: number;
  readonly share: number;
}

interface TypeRow {
  readonly methodTable: Hex;
  readonly count: number;
  readonly totalSize: number;
  readonly retainedSize: number;
  readonly share: number;
  readonly type: string;
}

interface Limits {
  readonly depth: number;
  readonly top: number;
  readonly smallestOpened: number;
}

export default defineCommand({
  summary: 'Show the objects that retain most memory, as a tree',
  details: [
    'An object retains all that would be freed with it. Its children are the objects that every root reaches only through it.',
    'The smaller children are summed up, and then grouped by type where a type retains 1% or more.',
  ],
  needs: 'runtime',
  parameters: {
    stat: flag('Totals by type, largest last'),
    depth: option(
      'N',
      asCount,
      `Levels to show; by default ${DEFAULT_DEPTH}, and none below an object that retains under 1%`,
    ),
    top: option('N', asCount, `Children to show of each object, ${DEFAULT_TOP} by default; with -stat, types to show`),
    object: optional(asAddress, 'Show the tree below this object'),
  },

  run({ object, stat, depth, top }, { clr }): { liveSize: number; tree?: Iterable<TreeRow>; statistics?: TypeRow[] } {
    const node = object === undefined ? undefined : graphOf(clr).nodeOf(requireNode(clr, object).address);
    const tree = dominatorTreeOf(clr);
    const vertex = node === undefined ? TOP : tree.vertexOf(node);
    if (vertex === undefined)
      throw new CommandError(
        `no root reaches ${prefixedHex(object ?? 0)}, so it retains nothing. "objsize" shows what it refers to.`,
      );
    const liveSize = tree.retainedSizes[TOP];
    if (!stat) {
      const smallestOpened = depth === undefined ? tree.retainedSizes[vertex] * SMALL_SHARE : 0;
      return {
        liveSize,
        tree: treeRows(clr, vertex, { depth: depth ?? DEFAULT_DEPTH, top: top || DEFAULT_TOP, smallestOpened }),
      };
    }
    const statistics = tree
      .byType(vertex)
      .map(({ type, count, size, retainedSize }) => ({
        methodTable: asHex(type.methodTable),
        count,
        totalSize: size,
        retainedSize,
        share: retainedSize / liveSize,
        type: type.name,
      }))
      .sort((a, b) => a.retainedSize - b.retainedSize);
    return { liveSize, statistics: top ? statistics.slice(-top) : statistics };
  },

  *text({ liveSize, tree, statistics = [] }) {
    yield* tree ? treeText(tree) : typesText(statistics);
    yield `Live heap: ${grouped(liveSize)} bytes`;
  },

  rows: ({ tree, statistics = [] }) => tree ?? statistics,
});

function* treeRows(clr: ManagedProcess, start: number, limits: Limits): Generator<TreeRow> {
  const graph = graphOf(clr);
  const tree = dominatorTreeOf(clr);
  const sizes = tree.retainedSizes;
  const pending: ({ depth: number; vertex: number } | TreeRow)[] = [{ depth: start === TOP ? -1 : 0, vertex: start }];
  for (let item = pending.pop(); item; item = pending.pop()) {
    if (!('vertex' in item)) {
      yield item;
      continue;
    }
    const { depth, vertex } = item;
    if (vertex !== TOP) {
      const [node, above] = [tree.nodeOf(vertex), tree.dominatorOf(vertex)];
      const { address, type, size } = graph.objectOf(node);
      const via = above === TOP ? undefined : edgeBetween(graph, tree.nodeOf(above), node);
      yield {
        depth,
        address: asHex(address),
        type: type.name,
        count: 1,
        size,
        retainedSize: sizes[vertex],
        share: sizes[vertex] / sizes[TOP],
        via: via ?? null,
      };
    }
    if (depth + 1 >= limits.depth || sizes[vertex] < limits.smallestOpened) continue;
    const { largest, otherCount, otherSize } = tree.largestChildren(vertex, limits.top);
    if (otherCount > 0) {
      const shown = new Set(largest);
      const least = sizes[start] * SMALL_SHARE;
      const others = otherSize < least ? [] : childrenByType(tree, [vertex], (child) => !shown.has(child));
      const alike = others.filter(({ vertices }) => vertices.length > 1);
      pending.push({
        depth: depth + 1,
        address: null,
        type: null,
        count: otherCount,
        size: null,
        retainedSize: otherSize,
        share: otherSize / sizes[TOP],
        via: null,
        groups: groupRows(clr, alike, depth + 2, { ...limits, smallestOpened: least }),
      });
    }
    for (const child of largest.reverse()) pending.push({ depth: depth + 1, vertex: child });
  }
}

/** The first level of groups is shown even below the deepest level of the tree, so that no large part of it hides. */
function groupRows(clr: ManagedProcess, groups: readonly LikeObjects[], depth: number, limits: Limits): GroupRow[] {
  const tree = dominatorTreeOf(clr);
  return groups
    .slice(0, limits.top)
    .filter(({ retainedSize }) => retainedSize >= limits.smallestOpened)
    .flatMap((group) => {
      const { typeIndex, vertices, retainedSize } = group;
      const share = retainedSize / tree.retainedSizes[TOP];
      return [
        { depth, type: clr.types.all[typeIndex].name, count: vertices.length, retainedSize, share },
        ...(depth + 1 < limits.depth ? groupRows(clr, contentsOf(tree, group), depth + 1, limits) : []),
      ];
    });
}

const percent = (share: number): string => `${(share * 100).toFixed(1)}%`;

function* treeText(tree: Iterable<TreeRow>): Text {
  yield row(TREE_WIDTHS, 'Retained', 'Share', 'Size', 'Address', 'Type');
  for (const { depth, address, type, count, size, retainedSize, share, via, groups = [] } of tree) {
    const name = type === null ? `... ${grouped(count)} more` : type + edgeText(via);
    yield row(
      TREE_WIDTHS,
      grouped(retainedSize),
      percent(share),
      size === null ? '' : grouped(size),
      address ? shortAddress(address) : '',
      '  '.repeat(depth) + name,
    );
    for (const group of groups) {
      const label = `${'  '.repeat(group.depth)}${grouped(group.count)} x ${group.type}`;
      yield row(TREE_WIDTHS, grouped(group.retainedSize), percent(group.share), '', '', label);
    }
  }
}

function typesText(statistics: readonly TypeRow[]): Text {
  return measuredTable(
    ['MT', 'Count', 'TotalSize', 'Retained', 'Share', 'Class Name'],
    statistics.map(({ methodTable, count, totalSize, retainedSize, share, type }) => [
      shortAddress(methodTable),
      ...[count, totalSize, retainedSize].map(grouped),
      percent(share),
      type,
    ]),
  );
}
