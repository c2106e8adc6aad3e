import type { EdgeName } from '../../heap/graph/edge-names.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import { edgesBetween, referrerNodesOf } from '../../heap/graph/referrers.js';
import { rootNodesOf } from '../../heap/graph/root-nodes.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, flag, required } from '../framework/parameters.js';
import { asHex, type Hex } from '../framework/result.js';
import { fullAddress, grouped, row, shortAddress } from '../framework/text.js';
import { LIVENESS, livenessSet } from '../shared/liveness.js';
import { requireNode } from '../../session/locate.js';
import { edgeText } from './paths.js';
import { rootLabel, rootRow } from './root-rows.js';

const WIDTHS = [16];

interface Referrer {
  readonly address: Hex;
  readonly type: string;
  /** Each place in it that holds the object. */
  readonly via: readonly EdgeName[];
}

export default defineCommand({
  summary: 'List the objects and roots that refer to an object',
  needs: 'runtime',
  parameters: {
    short: flag('Only the addresses of the objects'),
    ...LIVENESS,
    object: required(asAddress, "The object's address"),
  },

  run(input, { clr }) {
    const { address, type } = requireNode(clr, input.object);
    const graph = graphOf(clr);
    const target = graph.nodeOf(address);
    const wanted = livenessSet(clr, input);
    const sources = referrerNodesOf(clr, target).filter((node) => wanted?.has(graph.cells.addressOf(node)) ?? true);
    return {
      object: asHex(address),
      type: type.name,
      roots: rootNodesOf(clr).flatMap(({ root, node }) => (node === target ? [rootRow(clr, root)] : [])),
      referrers: referrersOf(clr, sources, target),
      count: sources.length,
    };
  },

  *text({ roots, referrers, count }, { short }) {
    if (!short && count + roots.length > 0) yield row(WIDTHS, 'Address', 'Type');
    for (const { address, type, via } of referrers) {
      yield short ? shortAddress(address) : row(WIDTHS, shortAddress(address), type + via.map(edgeText).join(''));
    }
    if (short) return;
    for (const root of roots) yield row(WIDTHS, fullAddress(root.slot), `(${rootLabel(root)})`);
    yield `Total ${grouped(count)} objects, ${grouped(roots.length)} roots`;
  },

  rows: ({ referrers }) => referrers,
});

function* referrersOf(clr: ManagedProcess, sources: Uint32Array, target: number): Generator<Referrer> {
  const graph = graphOf(clr);
  for (const source of sources) {
    const holder = graph.objectOf(source);
    yield { address: asHex(holder.address), type: holder.type.name, via: edgesBetween(graph, source, target) };
  }
}
