import { memoize } from '../common/memo.js';
import { readRuntimeVersion } from '../dac/target/runtime-version.js';
import { frameScope } from '../expressions/scopes.js';
import type { ManagedObject } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import { loadObject } from '../heap/values/datum.js';
import { requireObject } from '../session/locate.js';
import { managedThreads } from '../threads/managed-thread.js';
import { numberedFrames } from '../threads/stacks/numbered-frames.js';
import type { Runtime } from './api/runtime.js';
import type { ManagedThread, ThreadInfo } from './api/threads.js';
import type { AddressLike } from './api/values.js';
import { addressFrom, check, THREAD } from './arguments.js';
import { asyncChainsOf } from './async-chains.js';
import { type Context, managedThreadOf } from './context.js';
import { exceptionIn } from './exceptions.js';
import type { Gate } from './gate.js';
import { graphMethods } from './graph.js';
import { heapObjectOf, objectsOf, statisticsOf } from './objects.js';
import { stubsOf } from './stubs.js';
import { framesOf, locksOf, threadsOf } from './threads.js';
import { describeType, findType, modulesOf } from './types.js';
import { DumpValue, evaluated } from './values.js';

export function runtimeOf(clr: ManagedProcess, gate: Gate, defaultThread: ThreadInfo | undefined): Runtime {
  const typeOf = memoize((type: ManagedType) => describeType(context, type));
  const context: Context = { clr, gate, defaultThread, typeOf };
  const objectAt = (address: AddressLike): ManagedObject => requireObject(clr, addressFrom(address));
  const threads = (): ManagedThread[] => managedThreads(clr).map(threadsOf(context));
  const methods: Omit<Runtime, 'engine' | 'version'> = {
    objects: (filter) => objectsOf(context, filter),
    statistics: (filter) => statisticsOf(context, filter),
    object: (address) => heapObjectOf(objectAt(address)),
    read: (address) => new DumpValue(context, loadObject(objectAt(address)), managedThreadOf(context)),
    evaluate(expression, thread) {
      const owner = managedThreadOf(context, thread);
      const scope = frameScope(clr, owner, () => owner && numberedFrames(owner).at(0)?.index);
      return evaluated(context, expression, scope);
    },
    type: (nameOrMethodTable) => typeOf(findType(clr, nameOrMethodTable)),
    modules: () => clr.access.modules.list().flatMap(({ address }) => modulesOf(context)(address) ?? []),
    threads,
    crashedThread: () => threads().find(({ isCrashed }) => isCrashed),
    stack(thread) {
      check('thread', thread, THREAD);
      const owner = managedThreadOf(context, thread);
      return owner ? framesOf(context, owner) : [];
    },
    exception: (address) => exceptionIn(objectAt(address)),
    locks: () => locksOf(context),
    asyncChains: () => gate.sequence(() => asyncChainsOf(context)),
    ...graphMethods(context),
    ...stubsOf(clr),
  };
  return {
    engine: clr.access.engine,
    version: readRuntimeVersion(clr.target, clr.access)?.product,
    ...gate.guarded(methods),
  };
}
