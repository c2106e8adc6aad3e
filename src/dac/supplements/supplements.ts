import { ifReadable, OpenError, SosError } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy, memoize } from '../../common/memo.js';
import type { DataAccess } from '../access/data-access.js';
import type { GcLayout } from '../access/gc.js';
import type { Findings, RootAccess } from '../access/roots.js';
import type { TypeAccess } from '../access/types.js';
import { openBuiltinEngine } from '../builtin/builtin-engine.js';
import { withEdits } from './edits.js';
import { supplementedStacks } from './stacks.js';
import { unlistedReferences } from './unlisted-references.js';
import type { Target } from '../target/target.js';

const DATAS_ENABLED = 1;

/**
 * The DAC does not tell all that a collection treats as a root, and fails on some stacks. The builtin engine adds the
 * rest, where it knows the runtime.
 */
export function withBuiltinSupplements(access: DataAccess, target: Target): DataAccess {
  const dac = access.roots;
  const builtinEngine = lazy((): DataAccess | undefined => {
    try {
      return openBuiltinEngine(target);
    } catch (error) {
      if (error instanceof OpenError) return undefined;
      throw error;
    }
  });
  const builtin = (): RootAccess | undefined => builtinEngine()?.roots;

  const stacks = supplementedStacks(access, target, builtinEngine);
  const unlisted = lazy(() => unlistedReferences({ ...access, stacks }, target));

  const roots: RootAccess = {
    ...dac,

    /** The DAC walks one table for each heap in use now, of maybe more, and does not count ComWrappers' references. */
    handles() {
      const walked = dac.handles();
      // Every runtime has handles, but the DAC finds none in the tables of a later version's GC.
      if (walked.found.length === 0)
        return builtin()?.handles() ?? { found: [], problem: walked.problem ?? "the DAC cannot read this GC's tables" };
      const { server, dynamicAdaptationMode } = access.gc.layout();
      if (!server && !walked.found.some(({ kind }) => kind === 'RefCounted')) return walked;
      const all = builtin()?.handles();
      if (!all) {
        const problem = 'the DAC skips the tables of heaps that DATAS has retired';
        return server && dynamicAdaptationMode === DATAS_ENABLED ? { ...walked, problem } : walked;
      }
      const merged = new Map(all.found.map((record) => [record.handle, record]));
      for (const record of walked.found) merged.set(record.handle, { ...merged.get(record.handle), ...record });
      return { ...all, found: [...merged.values()] };
    },

    stackReferences(osId) {
      const engine = stacks.replacementFor(osId);
      if (engine) return engine.roots.stackReferences(osId);
      const walked = surviving(() => dac.stackReferences(osId));
      const replacement = walked.problem === undefined ? undefined : builtin()?.stackReferences(osId);
      return replacement && replacement.problem === undefined ? replacement : walked;
    },

    otherStackReferences: (osId) => builtin()?.otherStackReferences(osId) ?? unlisted()(osId),
    wrapperRefCount: (wrapper) => builtin()?.wrapperRefCount(wrapper),
    threadStaticArrays: () => (builtin() ?? dac).threadStaticArrays(),
    staticOwners: () => (builtin() ?? dac).staticOwners(),
    syncBlocksToCleanUp: () => (builtin() ?? dac).syncBlocksToCleanUp(),
  };

  // The DAC of .NET 10 crashes on a thread static of a collectible type.
  const isCollectible = memoize((methodTable: Address) => access.types.type(methodTable)?.isCollectible);
  const threadStaticBases: TypeAccess['threadStaticBases'] = (methodTable, thread) =>
    ((isCollectible(methodTable) && builtinEngine()) || access).types.threadStaticBases(methodTable, thread);

  // The DAC of .NET 10 does not tell of a background collection.
  const layout = lazy((): GcLayout => {
    const told = access.gc.layout();
    const backgroundPhase = told.backgroundPhase ?? ifReadable(() => builtinEngine()?.gc.layout().backgroundPhase);
    return backgroundPhase ? { ...told, backgroundPhase } : told;
  });

  const types = { ...access.types, threadStaticBases };
  return withEdits({ ...access, roots, stacks, gc: { ...access.gc, layout }, types }, builtinEngine);
}

/** The DAC of .NET 10 crashes on a thread whose exception is still looking for its handler. */
function surviving<T>(walk: () => Findings<T>): Findings<T> {
  try {
    return walk();
  } catch (error) {
    if (error instanceof SosError) return { found: [], problem: error.message.split('\n')[0] };
    throw error;
  }
}
