import { DataError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import type { AddressType, StubAccess } from '../access/stubs.js';
import type { Structs } from '../layout/structs.js';
import type { Target } from '../target/target.js';
import { arm64 } from './arm64.js';
import { step, trace } from './chain.js';
import type { Processor } from './processor.js';
import { stubAt } from './stub-at.js';
import type { StubFacets, StubOwner, StubRuntime } from './stub-runtime.js';
import { x64 } from './x64.js';
import { x86 } from './x86.js';

/** One decoder serves both engines: the DAC's own FollowStub2 hangs on a cold precode and refuses most other stubs. */
export function stubAccess(target: Target, facets: StubFacets, owner: StubOwner, structs: () => Structs): StubAccess {
  const runtime = lazy((): StubRuntime => ({
    target,
    facets,
    owner,
    structs: structs(),
    processor: processorOf(target, structs()),
  }));
  return {
    getAddressType: (address) => addressType(runtime(), address),
    followStub: (address, buffer) => step(runtime(), undefined, address, buffer),
    followStub2: (task, address, buffer) => step(runtime(), task, address, buffer),
    trace: (address, call = {}) => trace(runtime(), address, call),
    dynamicResolver: (methodDesc) => ifReadable(() => dynamicResolver(runtime(), methodDesc)) ?? 0,
  };
}

function processorOf({ dump }: Target, structs: Structs): Processor {
  const stubPageSize = structs.constant('StubCodePageSize');
  if (dump.architecture === 'arm64') return arm64(stubPageSize);
  if (dump.architecture === 'x64') return x64(dump.os, stubPageSize);
  if (dump.architecture === 'x86') return x86(stubPageSize);
  throw new DataError(`stubs are not decoded on ${dump.architecture}`);
}

function addressType(runtime: StubRuntime, address: Address): AddressType {
  const found = stubAt(runtime, address, {});
  if (found === 'code') return 'managedMethod';
  return found === 'native' ? 'unrecognized' : 'runtimeStub';
}

function dynamicResolver({ structs }: StubRuntime, methodDesc: Address): Address {
  if (!structs.has('DynamicMethodDesc.Resolver')) return 0;
  const resolver = structs.pointer(methodDesc, 'DynamicMethodDesc.Resolver');
  if (structs.pointer(resolver, 'LCGMethodResolver.MethodDesc') !== methodDesc) return 0;
  return structs.memory.pointer(structs.pointer(resolver, 'LCGMethodResolver.ManagedResolverHandle'));
}
