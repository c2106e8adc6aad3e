import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import { isUserModule } from '../../code/user-code.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import { edgesBetween, referrerNodesOf } from '../../heap/graph/referrers.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { lacksHeap } from '../../minidump/dump-kind.js';
import { isLockWrapper } from './lock-wrappers.js';
import { plainMemberName } from './plain-names.js';

/** Far enough for the lock inside a Lazy, and for a value in a dictionary. */
const MOST_HOPS = 4;
const MOST_OBJECTS = 200;
/** The variables of the waiters, and the tasks between them, also refer to a lock. */
const OF_WAITER = /\+<|^System\.(Threading|Runtime\.CompilerServices)\./;

const fieldsByObject = perOwner((clr: ManagedProcess) =>
  memoize((object: Address) => (lacksHeap(clr.dump) ? undefined : ifReadable(() => nearestField(clr, object)))),
);

/** The name by which the program knows a lock, such as `Shop.Cart._sync`: the nearest static, or field of its own. */
export function holdingFieldOf(clr: ManagedProcess, object: Address): string | undefined {
  return fieldsByObject(clr)(object);
}

/** The one field that holds the wrapper around a semaphore, such as the `Shop.Cart._lock` of an AsyncLock. */
export function wrapperFieldOf(clr: ManagedProcess, semaphore: Address): string | undefined {
  const graph = graphOf(clr);
  const nameOf = (node: number): string => graph.typeOf(node)?.name ?? '';
  const node = graph.nodeOf(semaphore);
  const wrappers =
    node < 0
      ? []
      : [...referrerNodesOf(clr, node)].filter((each) => isLockWrapper(nameOf(each)) && !OF_WAITER.test(nameOf(each)));
  if (wrappers.length !== 1) return undefined;
  const [wrapper] = wrappers;
  // A nested class is the wrapper's own releaser.
  const isPart = (name: string): boolean => OF_WAITER.test(name) || name.startsWith(`${nameOf(wrapper)}+`);
  const holders = new Set([...referrerNodesOf(clr, wrapper)].filter((each) => !isPart(nameOf(each))));
  return holders.size === 1 ? holdingFieldOf(clr, graph.cells.addressOf(wrapper)) : undefined;
}

function nearestField(clr: ManagedProcess, object: Address): string | undefined {
  const graph = graphOf(clr);
  let ofLibrary: string | undefined;
  let targets = [graph.nodeOf(object)].filter((node) => node >= 0);
  for (let hop = 0; hop < MOST_HOPS; hop++) {
    const next: number[] = [];
    for (const target of targets) {
      for (const source of referrerNodesOf(clr, target)) {
        const type = graph.typeOf(source);
        if (!type || OF_WAITER.test(type.name)) continue;
        const edge = edgesBetween(graph, source, target).at(0);
        if (edge?.kind === 'static') return plainMemberName(edge.name);
        const member = edge?.kind === 'field' ? plainMemberName(`${type.name}.${edge.name}`) : undefined;
        if (member && isUserModule(clr, type.record.module)) return member;
        if (type.isArray || type.name.startsWith('System.')) next.push(source);
        else ofLibrary ??= member;
      }
    }
    targets = next.slice(0, MOST_OBJECTS);
  }
  return ofLibrary;
}
