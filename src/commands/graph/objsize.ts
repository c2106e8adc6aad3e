import { UsageError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize } from '../../common/memo.js';
import { NodeList } from '../../heap/graph/algorithms/graph.js';
import type { EdgeName } from '../../heap/graph/edge-names.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import { reachableFrom, reachableTotals, retainedBy } from '../../heap/graph/reachability.js';
import { pathStartsOf, startEdge } from '../../heap/graph/root-nodes.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import { filteredObjects } from '../../heap/walk/heap-filter.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, flag, option, optional } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { grouped, row, shortAddress } from '../framework/text.js';
import { requireNode, requireType } from '../../session/locate.js';
import { listingRows, listingText, listObjects, type ObjectListing } from '../shared/object-listing.js';
import { edgeText } from './paths.js';
import { rootLabel, type RootRow, rootRow } from './root-rows.js';

const ROOT_WIDTHS = [16, 12, 14];

interface ObjectSize extends ObjectListing {
  /** Null when the start is every instance of `type`. */
  readonly object: Hex | null;
  readonly type: string;
  readonly isRetained: boolean;
}

interface RootSize {
  readonly object: Hex;
  readonly type: string;
  readonly count: number;
  readonly size: number;
  readonly root: RootRow;
  readonly via: EdgeName | null;
}

export default defineCommand({
  summary: 'Show all that an object keeps alive, or what each root does',
  details: ['Without -retained, this counts all that can be reached, also what other roots keep alive.'],
  needs: 'runtime',
  parameters: {
    stat: flag('Only the totals', 'summary'),
    short: flag('Only the addresses'),
    strings: flag('Only strings, totalled by their text'),
    retained: flag('Only what would be freed with the object'),
    mt: option('ADDRESS', asAddress, 'Start from every instance of this type'),
    object: optional(asAddress, "The object's address"),
  },

  run(input, { clr }): ObjectSize | { roots: Iterable<RootSize> } {
    const { object, mt, retained, short, strings } = input;
    if (object !== undefined && mt !== undefined) throw new UsageError('objsize takes an object or -mt, and not both.');
    const type = object === undefined ? mt !== undefined && requireType(clr, mt) : requireNode(clr, object).type;
    if (!type) {
      if (retained || short || strings)
        throw new UsageError('these flags of objsize need an object or -mt. "dominators" shows what retains most.');
      return { roots: rootSizes(clr) };
    }
    const starts = startNodes(clr, type, object);
    const set = retained ? retainedBy(clr, starts) : reachableFrom(clr, starts);
    const objects = filteredObjects(clr, { type: strings ? ({ isString }) => isString : undefined, within: set });
    return {
      object: object === undefined ? null : asHex(object),
      type: type.name,
      isRetained: retained,
      ...listObjects(clr, objects, input),
    };
  },

  *text(result, { short }) {
    if ('roots' in result) return yield* rootSizesText(result.roots);
    const subject = result.object
      ? `${shortAddress(result.object)} (${result.type})`
      : `the instances of ${result.type}`;
    if (!short)
      yield* [
        result.isRetained
          ? `Objects which would be freed with ${subject}:`
          : `Objects which ${subject} transitively keep alive:`,
        '',
      ];
    yield* listingText(result);
    if (result.total?.().count === 0) yield 'Total 0 objects, 0 bytes';
  },

  rows: (result) => ('roots' in result ? result.roots : listingRows(result)),
});

function startNodes(clr: ManagedProcess, wanted: ManagedType, object: Address | undefined): Uint32Array {
  const graph = graphOf(clr);
  if (object !== undefined) return Uint32Array.of(graph.nodeOf(object));
  const nodes = new NodeList();
  for (const { count, addresses } of filteredObjects(clr, { type: (type) => type === wanted })) {
    for (let index = 0; index < count; index++) nodes.push(graph.nodeOf(addresses[index]));
  }
  return nodes.view();
}

function* rootSizes(clr: ManagedProcess): Generator<RootSize> {
  const graph = graphOf(clr);
  const totalsOf = memoize(reachableTotals(clr));
  for (const start of pathStartsOf(clr).filter(({ isHolder }) => !isHolder)) {
    const { address, type } = graph.objectOf(start.node);
    yield {
      object: asHex(address),
      type: type.name,
      ...totalsOf(start.node),
      root: rootRow(clr, start.root),
      via: startEdge(graph, start) ?? null,
    };
  }
}

function* rootSizesText(roots: Iterable<RootSize>): Generator<string, void> {
  yield row(ROOT_WIDTHS, 'Address', 'Objects', 'Size', 'Type (root)');
  for (const { object, type, count, size, root, via } of roots) {
    yield row(
      ROOT_WIDTHS,
      shortAddress(object),
      grouped(count),
      grouped(size),
      type + (edgeText(via) || ` (${rootLabel(root)})`),
    );
  }
}
