import { lazy } from '../../../common/memo.js';
import type { DataAccess } from '../../access/data-access.js';
import { structsOfVersion } from '../../target/structs-of-version.js';
import { nativeRecords } from '../../records/native-records.js';
import { stubAccess } from '../../stubs/stub-access.js';
import { readMajorVersion } from '../../target/runtime-version.js';
import type { PagedStacks } from '../paged-stacks.js';
import type { Dac } from '../sos/load-dac.js';
import { codeFacet } from './code.js';
import { gcFacet } from './gc.js';
import { loaderHeapFacet } from './loader-heaps.js';
import { moduleFacet } from './modules.js';
import { rootFacet } from './roots.js';
import { syncBlockFacet } from './sync-blocks.js';
import { stackFacet } from './stacks/stacks.js';
import { stubOwner } from './stubs.js';
import { threadFacet } from './threads.js';
import { typeFacet } from './types.js';

export type Facets = Omit<
  DataAccess,
  'engine' | 'capabilities' | 'majorVersion' | 'close' | 'stacks' | 'addedFields'
> & { readonly stacks: PagedStacks };

/** Each facet is a plain object of functions: the parent process mirrors whatever own keys it finds. */
export function createFacets(dac: Dac): Facets {
  const threads = threadFacet(dac);
  const modules = moduleFacet(dac);
  const types = typeFacet(dac);
  const { target } = dac;
  const majorVersion = lazy(() => readMajorVersion(target, { modules, types }));
  const structs = lazy(() => structsOfVersion(target, majorVersion()));
  const facets = {
    gc: gcFacet(dac, threads, structs),
    types,
    modules,
    loaderHeaps: loaderHeapFacet(dac, modules, majorVersion),
    roots: rootFacet(dac, modules),
    code: codeFacet(dac),
    syncBlocks: syncBlockFacet(dac),
    threads,
    stacks: stackFacet(dac, threads, modules),
  };
  return {
    ...facets,
    stubs: stubAccess(target, facets, stubOwner(dac), structs),
    nativeRecords: nativeRecords(target, facets, structs),
  };
}
