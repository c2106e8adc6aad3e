import { CommandError, DataError } from '../../common/errors.js';
import { prefixedHex } from '../../common/hex.js';
import { BreadthFirstSearch } from '../../heap/graph/algorithms/breadth-first.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import { defineCommand } from '../framework/command.js';
import { asAddress, flag, required } from '../framework/parameters.js';
import { asHex } from '../framework/result.js';
import { requireNode } from '../../session/locate.js';
import { hopsOf, hopsText } from './paths.js';

export default defineCommand({
  summary: 'Show the shortest chain of references from one object to another',
  needs: 'runtime',
  parameters: {
    nofold: flag('Show every hop of a long run of one type'),
    source: required(asAddress, 'The object to start from'),
    target: required(asAddress, 'The object to reach'),
  },

  run({ source, target, nofold }, { clr }) {
    const graph = graphOf(clr);
    const [from, to] = [source, target].map((address) => graph.nodeOf(requireNode(clr, address).address));
    const nodes = graph.checked(() => new BreadthFirstSearch(graph).search([from], to));
    if (nodes) return { source: asHex(source), target: asHex(target), hops: hopsOf(graph, nodes, !nofold) };
    const ends = `from ${prefixedHex(source)} to ${prefixedHex(target)}`;
    throw clr.reporter.isPartial
      ? new DataError(`the references that could be read give no path ${ends}.`)
      : new CommandError(`there is no path ${ends}.`);
  },

  text: ({ hops }) => hopsText(hops),
  rows: ({ hops }) => hops,
});
