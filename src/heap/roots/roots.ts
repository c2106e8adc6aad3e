import { type Address, prefixedHex } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { HandleKind, StackReference } from '../../dac/access/roots.js';
import { isRunning } from '../../dac/access/threads.js';
import { gather } from '../../dac/shared/root-records.js';
import type { ManagedProcess } from '../managed-process.js';
import { queuedObjects } from './finalizer-queue.js';
import { handlesOf, isStrong } from './handles.js';
import { reported } from './reported.js';
import { stackReferencesOf } from './stack-roots.js';

export { loaderAllocatorOf } from './loader-allocators.js';
export { holdsThreadStatics, isListedHolder, staticFieldAt, threadStaticAt } from './static-slots.js';

interface RootBase {
  /** Never 0. The start of an object, unless `isInterior`: then any address, perhaps outside the heap. */
  readonly object: Address;
  /** Where the reference is stored; 0 for a register, and for code that keeps its owner alive. */
  readonly slot: Address;
  readonly isInterior?: boolean;
}

/**
 * What a collection starts from. No static is a root of its own: each is a slot of an object array that the runtime
 * owns, which `staticFieldAt` and `threadStaticAt` name.
 * - Statics: a strong or pinned handle holds the array.
 * - Thread statics: a `threadStatic` root is a thread's array of arrays, with an inner array for each class.
 *   Before .NET 9, a strong handle holds an array for each thread and module.
 * - Both kinds, of a collectible type: its LoaderAllocator holds the array, so they die with it.
 * - Under Native AOT, objects stand in the place of the inner arrays, and `isListedHolder` knows them.
 */
export type Root = RootBase &
  (
    | { readonly kind: 'handle'; readonly handleKind: HandleKind }
    | { readonly kind: 'threadStatic'; readonly osId: number }
    | { readonly kind: 'finalizer' }
    | ({ readonly kind: 'stack'; readonly osId: number } & StackReference)
  );

export interface DependentHandle {
  readonly handle: Address;
  readonly key: Address;
  readonly value: Address;
}

/** Handles (and with them statics), thread statics, the finalizer queue, then stacks. Says what it could not read. */
export const rootsOf = perOwner((clr: ManagedProcess): readonly Root[] => [
  ...handlesOf(clr)
    .filter(isStrong)
    .map(({ handle, kind, object }): Root => ({ kind: 'handle', handleKind: kind, object, slot: handle })),
  ...reported(clr, 'thread statics', clr.access.roots.threadStaticArrays()).map((array): Root => ({
    kind: 'threadStatic',
    ...array,
  })),
  ...reported(
    clr,
    'objects of the finalizer queue',
    gather(() => finalizerRoots(clr)),
  ),
  ...stackRoots(clr),
]);

/** The dependent handles that have a value. The value lives as long as its key. */
export const dependentHandlesOf = perOwner((clr: ManagedProcess): readonly DependentHandle[] =>
  handlesOf(clr)
    .filter(({ kind, secondary }) => kind === 'Dependent' && secondary !== 0)
    .map(({ handle, object, secondary }) => ({ handle, key: object, value: secondary })),
);

function* finalizerRoots(clr: ManagedProcess): Generator<Root> {
  for (const { ready } of clr.access.roots.finalizerQueues()) {
    for (const entry of queuedObjects(clr.memory, ready)) yield { kind: 'finalizer', ...entry };
  }
}

function* stackRoots(clr: ManagedProcess): Generator<Root> {
  const inDump = new Set(clr.dump.threads.map(({ osId }) => osId));
  const threads = clr.access.threads.list();
  const lost = threads.filter((thread) => isRunning(thread) && !inDump.has(thread.osId));
  if (lost.length > 0) {
    const ids = lost.map(({ osId }) => prefixedHex(osId)).join(', ');
    clr.reporter.partial(`some roots on stacks are missing, because the dump lacks these running threads: ${ids}.`);
  }
  for (const { osId } of threads.filter((thread) => inDump.has(thread.osId))) {
    for (const reference of stackReferencesOf(clr, osId)) yield { kind: 'stack', osId, ...reference };
  }
}
