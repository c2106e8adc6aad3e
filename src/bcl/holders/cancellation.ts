import { followList } from '../../common/linked-list.js';
import { withoutParameters } from '../../code/methods.js';
import { graphOf } from '../../heap/graph/object-graph.js';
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
  const { memory } = clr;
  for (const registrations of liveInstancesOf(clr, Registrations)) {
    const { source, first } = Registrations.view(registrations);
    if (!source || !first) continue;
    const graph = graphOf(clr);
    const hoard = new Hoard('registrations', source);
    const [next, callback, state] = (['next', 'callback', 'state'] as const).map(
      (key) => CallbackNode.addressOf(first, key) - first.address,
    );
    for (const node of followList('registrations', first.address, (each) => memory.pointer(each + next))) {
      const argument = memory.pointer(node + state);
      const type = argument === 0 ? undefined : graph.typeOf(graph.nodeOf(argument));
      if (type && TokenSource.describes(type)) {
        hoard.add(LINKED_SOURCE, node);
        continue;
      }
      // Register(Action) passes the action as the state of a callback of its own.
      const method = callbackAt(clr, type && Delegate.describes(type) ? argument : memory.pointer(node + callback));
      hoard.add(method === undefined ? '<unknown>' : withoutParameters(method), node);
    }
    yield hoard;
  }
}
