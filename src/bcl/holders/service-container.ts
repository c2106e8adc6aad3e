// The container of Microsoft.Extensions.DependencyInjection.
import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { liveInstancesOf } from '../../heap/graph/reachability.js';
import type { ManagedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import { objectsIn } from '../collections/collections.js';
import { Hoard } from './hoard.js';

const assembly = 'Microsoft.Extensions.DependencyInjection';

const CallSite = defineShape({
  type: 'Microsoft.Extensions.DependencyInjection.ServiceLookup.ServiceCallSite',
  assembly,
  since: 6,
  fields: { singleton: field.pointer('<Value>k__BackingField').since(6) },
});

const Scope = defineShape({
  type: 'Microsoft.Extensions.DependencyInjection.ServiceLookup.ServiceProviderEngineScope',
  assembly,
  since: 6,
  fields: { isRoot: field.bool('<IsRootScope>k__BackingField').since(6), disposables: field.object('_disposables') },
});

/** The instances that a container keeps for its whole life. */
export const singletonsOf = perOwner((clr: ManagedProcess): ReadonlySet<Address> => {
  const values = Array.from(liveInstancesOf(clr, CallSite), (site) => ifReadable(() => CallSite.view(site).singleton));
  return new Set(values.flatMap((value) => value || []));
});

export const rootScopesOf = perOwner((clr: ManagedProcess): readonly ManagedObject[] =>
  [...liveInstancesOf(clr, Scope)].filter((scope) => ifReadable(() => Scope.view(scope).isRoot)),
);

/** A scope keeps each disposable that it has made until the scope ends. The root scope ends only with the process. */
export function* keptDisposables(clr: ManagedProcess): Generator<Hoard> {
  const singletons = singletonsOf(clr);
  for (const scope of liveInstancesOf(clr, Scope)) {
    const { disposables, isRoot } = Scope.view(scope);
    if (!disposables) continue;
    const hoard = new Hoard(isRoot ? 'root-disposables' : 'scope-disposables', scope, [disposables.address]);
    for (const { address, type } of objectsIn(disposables)) if (!singletons.has(address)) hoard.add(type.name, address);
    yield hoard;
  }
}
