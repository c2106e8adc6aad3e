import { ifReadable } from '../../common/errors.js';
import { type Address, hex } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import type { StackReference } from '../../dac/access/roots.js';
import { objectAt } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import { dynamicMethodDesc, DynamicResolver } from '../shapes/dynamic-method.js';
import { conservativeReferences } from './conservative.js';
import { handlesOf } from './handles.js';
import { loaderAllocatorOf } from './loader-allocators.js';
import { reported } from './reported.js';

/** All that one thread's stack keeps alive. */
export function stackReferencesOf(clr: ManagedProcess, osId: number): StackReference[] {
  const { roots } = clr.access;
  const what = `roots on the stack of thread 0x${hex(osId)}`;
  const ofFrames = reported(clr, what, roots.stackReferences(osId));
  const others = reported(clr, what, roots.otherStackReferences(osId));
  // Where guesses stand in for a frame, its slots may not have been set yet.
  const guessed = new Set(others.filter(({ isGuess }) => isGuess).map(({ sp }) => sp));
  const isKnown = (owner: StackReference): boolean =>
    others.some(({ sp, object }) => sp === owner.sp && object === owner.object);
  return [
    ...ofFrames.filter(({ sp }) => !guessed.has(sp)),
    ...others,
    ...reported(clr, what, conservativeReferences(clr, osId)),
    ...codeOwners(clr, osId).filter((owner) => !isKnown(owner)),
  ].filter(({ isGuess, object }) => !isGuess || clr.heap.spanAt(object));
}

/** Code that can be unloaded keeps its owner alive while it runs. */
function codeOwners(clr: ManagedProcess, osId: number): StackReference[] {
  return clr.access.stacks.trace(osId).frames.flatMap(({ sp, ip, methodDesc, runtimeFrame }) => {
    const object = methodDesc && ownerOf(clr)(methodDesc);
    const frame = runtimeFrame ? { sp, ip: 0, methodDesc, runtimeFrame } : { sp, ip, methodDesc };
    return object ? [{ object, slot: 0, ...frame, isInterior: false, isPinned: false }] : [];
  });
}

const ownerOf = perOwner((clr: ManagedProcess) =>
  memoize((methodDesc: Address): Address | undefined =>
    ifReadable(() => {
      const method = clr.access.code.method(methodDesc);
      const resolver = method?.isDynamic ? dynamicResolvers(clr).get(methodDesc) : undefined;
      const type = method && clr.types.find(method.methodTable);
      return resolver ?? (type && loaderAllocatorOf(clr, type));
    }),
  ),
);

/** The resolvers by MethodDesc. The runtime refers to the resolver of a DynamicMethod through a weak handle. */
const dynamicResolvers = perOwner((clr: ManagedProcess) => {
  const resolvers = new Map<Address, Address>();
  for (const { object } of handlesOf(clr).filter(({ kind }) => kind === 'WeakLong')) {
    const resolver = DynamicResolver.tryView(objectAt(clr, object));
    const methodDesc = ifReadable(() => resolver?.method && dynamicMethodDesc(resolver.method));
    if (methodDesc) resolvers.set(methodDesc, object);
  }
  return resolvers;
});
