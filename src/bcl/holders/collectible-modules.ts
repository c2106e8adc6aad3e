import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import { liveInstancesOf } from '../../heap/graph/reachability.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';

const Scout = defineShape({
  type: 'System.Reflection.LoaderAllocatorScout',
  fields: { native: field.pointer('m_nativeLoaderAllocator') },
});

const LoaderAllocator = defineShape({
  type: 'System.Reflection.LoaderAllocator',
  fields: { scout: field.object('m_scout').as(Scout) },
});

const byNativeAddress = perOwner(
  (clr: ManagedProcess) =>
    new Map(
      Array.from(liveInstancesOf(clr, LoaderAllocator), (each) => [
        LoaderAllocator.view(each).scout?.native,
        each.address,
      ]),
    ),
);

/** The object that keeps a collectible module loaded, even one without types. Undefined once nothing refers to it. */
export function loaderAllocatorOfModule(clr: ManagedProcess, module: ModuleRecord): Address | undefined {
  return byNativeAddress(clr).get(clr.access.modules.loaderTables(module.address).loaderAllocator);
}
