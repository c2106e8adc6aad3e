import { DataError, ifReadable } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import { memoize } from '../../../common/memo.js';
import { processorOf } from '../../../images/unwind/processors.js';
import type { ModuleAccess } from '../../access/modules.js';
import {
  HANDLE_KINDS,
  type HandleRecord,
  type RootAccess,
  type StackReference,
  type StaticOwner,
} from '../../access/roots.js';
import { finalizerQueueOf, gather } from '../../shared/root-records.js';
import { readAll } from '../com/enumerator.js';
import type { Dac } from '../sos/load-dac.js';
import { HandleData, StackRefData, StackRefError } from '../sos/root-structs.js';
import { staticsOf } from './statics.js';
import { dacThreadId } from './threads.js';

const ReferenceFlags = { interior: 1, pinned: 2 };
const FROM_CODE = 0;

/** All that the DAC itself knows of roots. */
export function rootFacet(dac: Dac, modules: ModuleAccess): RootAccess {
  const { sos, sos6, sos8, sos14, target } = dac;
  const methodAt = memoize((ip: Address) => ifReadable(() => sos.GetMethodDescPtrFromIP(ip)) ?? 0);

  function* handles(): Generator<HandleRecord> {
    for (const { handle, type, secondary, refCount, isStrong } of readAll(sos.GetHandleEnum(), HandleData)) {
      const object = target.memory.pointer(handle);
      if (object === 0) continue;
      const kind = HANDLE_KINDS[type];
      // The DAC counts the references of built-in COM only, and says 0 for those of ComWrappers.
      const isCounted = kind === 'RefCounted' && isStrong;
      yield { handle, kind, object, secondary, ...(isCounted && { refCount: Math.max(refCount, 1) }) };
    }
  }

  /** The caller's value of a register has the complement of its number. */
  function registerName(number: number): string {
    const { registerNames } = processorOf(target.dump);
    return number < 0 ? `caller.${registerNames[~number]}` : registerNames[number];
  }

  const runtimeFrameAt = memoize((frame: Address) => ({
    sp: frame,
    ip: 0,
    methodDesc: ifReadable(() => sos.GetMethodDescPtrFromFrame(frame)) ?? 0,
    runtimeFrame: ifReadable(() => sos.GetFrameName(target.memory.pointer(frame))) ?? 'Frame',
  }));

  function* stackReferences(osId: number): Generator<StackReference> {
    const references = sos.GetStackReferences(dacThreadId(dac, osId));
    const failure = [...readAll(references.EnumerateErrors(), StackRefError)].at(0);
    for (const { object, slot, source, sourceKind, sp, flags, ...place } of readAll(references, StackRefData)) {
      if (object === 0) continue;
      yield {
        object,
        slot,
        ...(sourceKind === FROM_CODE ? { sp, ip: source, methodDesc: methodAt(source) } : runtimeFrameAt(source)),
        ...(place.hasRegister && { register: registerName(place.register), offset: place.offset }),
        isInterior: (flags & ReferenceFlags.interior) !== 0,
        isPinned: (flags & ReferenceFlags.pinned) !== 0,
      };
    }
    if (failure) throw new DataError(`the DAC cannot read the frame at ${prefixedHex(failure.sp)}`);
  }

  function staticOwner(methodTable: Address): StaticOwner | undefined {
    const { staticCount, threadStaticCount } = sos.GetMethodTableFieldData(methodTable);
    if (staticCount === 0) return undefined;
    return { methodTable, gcBase: staticsOf(dac).staticBases(methodTable).gc, hasThreadStatics: threadStaticCount > 0 };
  }

  return {
    handles: () => gather(handles),

    finalizerQueues: () =>
      (sos.GetGCHeapData().server
        ? sos.GetGCHeapList().map((heap) => sos8.GetFinalizationFillPointersSvr(heap))
        : [sos8.GetFinalizationFillPointers()]
      ).map(finalizerQueueOf),

    syncBlocksToCleanUp: () => undefined,

    threadStaticArrays: () => ({ found: [], ...(sos14 && { problem: 'the DAC does not list them' }) }),

    staticOwners: () =>
      modules
        .list()
        .flatMap(({ address }) => modules.loadedTypes(address))
        .flatMap(({ methodTable }) => ifReadable(() => staticOwner(methodTable)) ?? []),

    loaderAllocatorHandle: (methodTable) => sos6.GetMethodTableCollectibleData(methodTable).loaderAllocatorHandle,

    stackReferences: (osId) => gather(() => stackReferences(osId)),

    otherStackReferences: () => ({ found: [] }),

    wrapperRefCount: () => undefined,

    outOfMemory: () =>
      sos.GetGCHeapData().server ? sos.GetGCHeapList().map((heap) => sos.GetOOMData(heap)) : [sos.GetOOMStaticData()],
  };
}
