import { OpenError } from '../../../common/errors.js';
import { lazy } from '../../../common/memo.js';
import type { DataAccess } from '../../access/data-access.js';
import { type Findings, HANDLE_KINDS, type HandleRecord, type RootAccess } from '../../access/roots.js';
import { openBuiltinEngine } from '../../builtin/builtin-engine.js';
import { finalizerQueueOf, gather } from '../../root-records.js';
import { readAll } from '../com/enumerator.js';
import type { Dac } from '../sos/load-dac.js';
import { HandleData } from '../sos/root-structs.js';

const DATAS_ENABLED = 1;

/** The DAC does not tell all that a collection treats as a root. The builtin engine adds the rest, where it can. */
export function rootFacet(dac: Dac): RootAccess {
  const { sos, sos6, sos8, sos14, sos16, target } = dac;

  const builtin = lazy((): DataAccess | undefined => {
    try {
      return openBuiltinEngine(target);
    } catch (error) {
      if (error instanceof OpenError) return undefined;
      throw error;
    }
  });

  function* walkHandles(): Generator<HandleRecord> {
    for (const { handle, type, secondary, refCount, isStrong } of readAll(sos.GetHandleEnum(), HandleData)) {
      const object = target.memory.pointer(handle);
      const kind = HANDLE_KINDS[type];
      // The DAC counts the references of built-in COM only, and says 0 for those of ComWrappers.
      const isCounted = kind === 'RefCounted' && isStrong;
      if (object !== 0)
        yield { handle, kind, object, secondary, ...(isCounted && { refCount: Math.max(refCount, 1) }) };
    }
  }

  /** The DAC walks one table for each heap that is in use now, and DATAS may have had more. */
  function withSkippedTables(walked: Findings<HandleRecord>): Findings<HandleRecord> {
    const all = builtin()?.roots.handles();
    if (!all) {
      const mayHaveShrunk = sos16?.GetGCDynamicAdaptationMode() === DATAS_ENABLED;
      return mayHaveShrunk
        ? { ...walked, problem: 'the DAC skips the tables of heaps that DATAS has retired' }
        : walked;
    }
    const known = new Set(walked.found.map(({ handle }) => handle));
    return { ...all, found: [...walked.found, ...all.found.filter(({ handle }) => !known.has(handle))] };
  }

  return {
    handles() {
      const walked = gather(walkHandles);
      return sos.GetGCHeapData().server ? withSkippedTables(walked) : walked;
    },

    finalizerQueues: () =>
      (sos.GetGCHeapData().server
        ? sos.GetGCHeapList().map((heap) => sos8.GetFinalizationFillPointersSvr(heap))
        : [sos8.GetFinalizationFillPointers()]
      ).map(finalizerQueueOf),

    syncBlocksToCleanUp: () => builtin()?.roots.syncBlocksToCleanUp(),

    threadStaticArrays() {
      if (!sos14) return { found: [] };
      return builtin()?.roots.threadStaticArrays() ?? { found: [], problem: 'the DAC does not list them' };
    },

    staticOwners: () => builtin()?.roots.staticOwners() ?? [],

    loaderAllocatorHandle: (methodTable) => sos6.GetMethodTableCollectibleData(methodTable).loaderAllocatorHandle,

    outOfMemory: () =>
      sos.GetGCHeapData().server ? sos.GetGCHeapList().map((heap) => sos.GetOOMData(heap)) : [sos.GetOOMStaticData()],
  };
}
