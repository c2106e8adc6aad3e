import { DataError } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import { withoutParameters } from '../../code/methods.js';
import { NodeSet } from '../../heap/graph/algorithms/graph.js';
import { NO_CELL } from '../../heap/graph/heap-cells.js';
import { graphOf, type ObjectGraph } from '../../heap/graph/object-graph.js';
import { liveInstancesOf } from '../../heap/graph/reachability.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { callbackAt } from '../callbacks.js';
import { Delegate } from '../delegates.js';
import { TokenSource } from '../timer-shapes.js';
import { Hoard } from './hoard.js';

const LINKED_SOURCE = 'a linked CancellationTokenSource';

const Registrations = defineShape({
  type: 'System.Threading.CancellationTokenSource+Registrations',
  fields: { source: field.object('Source'), first: field.object('Callbacks') },
});

const CallbackNode = defineShape({
  type: 'System.Threading.CancellationTokenSource+CallbackNode',
  fields: { next: field.pointer('Next'), callback: field.pointer('Callback'), state: field.pointer('CallbackState') },
});

/** Each token source with the callbacks that are registered on its token. */
export function* tokenRegistrations(clr: ManagedProcess): Generator<Hoard> {
  const visited = lazy(() => new NodeSet(graphOf(clr).size));
  for (const registrations of liveInstancesOf(clr, Registrations)) {
    const { source, first } = Registrations.view(registrations);
    if (!source || !first) continue;
    const graph = graphOf(clr);
    const hoard = new Hoard('registrations', source);
    const [next, callback, state] = (['next', 'callback', 'state'] as const).map(
      (key) => CallbackNode.addressOf(first, key) - first.address,
    );
    const seen = visited();
    for (
      let node: number | undefined = graph.nodeOf(first.address);
      node !== undefined;
      node = targetIn(graph, node, next)
    ) {
      const address = graph.cells.addressOf(node);
      if (!seen.add(node)) throw damagedAt(address);
      const argument = targetIn(graph, node, state);
      const type = argument === undefined ? undefined : graph.typeOf(argument);
      if (type && TokenSource.describes(type)) {
        hoard.add(LINKED_SOURCE, address);
        continue;
      }
      // Register(Action) passes the action as the state of a callback of its own.
      const method = callbackAt(
        clr,
        clr.memory.pointer(address + (type && Delegate.describes(type) ? state : callback)),
      );
      hoard.add(method === undefined ? '<unknown>' : withoutParameters(method), address);
    }
    yield hoard;
  }
}

/** The node that a field refers to. The graph has the heap at hand, so a long list takes no further reads of the dump. */
function targetIn(graph: ObjectGraph, node: number, offset: number): number | undefined {
  let found: number | undefined;
  graph.forEachEdge(node, (target, slot) => slot === offset && (found = target));
  if (found === NO_CELL) throw damagedAt(graph.cells.addressOf(node));
  return found;
}

function damagedAt(node: Address): DataError {
  return new DataError(`the list of registrations is damaged at ${prefixedHex(node)}`);
}
