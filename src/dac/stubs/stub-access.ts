import { DataError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import type { AddressType, StubAccess } from '../access/stubs.js';
import { descriptorInDump } from '../layout/find-descriptor.js';
import { readRuntimeVersion } from '../target/runtime-version.js';
import type { Target } from '../target/target.js';
import { arm64 } from './arm64.js';
import { step, trace } from './chain.js';
import type { Processor } from './processor.js';
import { stubAt } from './stub-at.js';
import { type MethodTableFields, STUB_LAYOUTS, type StubLayout, USUAL_STUB_PAGE_SIZE } from './stub-layouts.js';
import type { StubFacets, StubOwner, StubRuntime } from './stub-runtime.js';
import { x64 } from './x64.js';

/** One decoder serves both engines: the DAC's own FollowStub2 hangs on a cold precode and refuses most other stubs. */
export function stubAccess(target: Target, facets: StubFacets, owner: StubOwner): StubAccess {
  const layout = lazy(() =>
    described(target, STUB_LAYOUTS[owner.majorVersion ?? parseInt(readRuntimeVersion(target, facets)?.product ?? '')]),
  );
  const runtime = lazy((): StubRuntime => ({
    target,
    facets,
    owner,
    layout,
    processor: processorOf(target, layout()),
  }));
  return {
    getAddressType: (address) => addressType(runtime(), address),
    followStub: (address, buffer) => step(runtime(), undefined, address, buffer),
    followStub2: (task, address, buffer) => step(runtime(), task, address, buffer),
    trace: (address, call = {}) => trace(runtime(), address, call),
    dynamicResolver: (methodDesc) => ifReadable(() => dynamicResolver(runtime(), methodDesc)) ?? 0,
  };
}

function described(target: Target, layout: StubLayout | undefined): StubLayout | undefined {
  if (!layout || layout.MethodTable) return layout;
  const fields = descriptorInDump(target)?.structs.MethodTable;
  return { ...layout, MethodTable: fields as MethodTableFields | undefined };
}

function processorOf({ dump }: Target, layout: StubLayout | undefined): Processor {
  const stubPageSize = layout?.stubPageSize ?? USUAL_STUB_PAGE_SIZE;
  if (dump.architecture === 'arm64') return arm64(stubPageSize);
  if (dump.architecture === 'x64') return x64(dump.os, stubPageSize);
  throw new DataError(`stubs are not decoded on ${dump.architecture}`);
}

function addressType(runtime: StubRuntime, address: Address): AddressType {
  const found = stubAt(runtime, address, {});
  if (found === 'code') return 'managedMethod';
  return found === 'native' ? 'unrecognized' : 'runtimeStub';
}

function dynamicResolver({ target: { memory }, layout }: StubRuntime, methodDesc: Address): Address {
  const structs = layout();
  if (!structs) return 0;
  const resolver = memory.pointer(methodDesc + structs.DynamicMethodDesc.resolver);
  if (memory.pointer(resolver + structs.LCGMethodResolver.methodDesc) !== methodDesc) return 0;
  return memory.pointer(memory.pointer(resolver + structs.LCGMethodResolver.managedResolverHandle));
}
