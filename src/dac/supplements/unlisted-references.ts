// What a stack holds and the DAC does not list, on a runtime that the builtin engine does not read.
import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy } from '../../common/memo.js';
import type { DataAccess } from '../access/data-access.js';
import type { Findings, StackReference } from '../access/roots.js';
import { runtimeReferences } from '../builtin/roots/runtime-references.js';
import { structsOfVersion } from '../target/structs-of-version.js';
import { gather } from '../shared/root-records.js';
import { readMajorVersion } from '../target/runtime-version.js';
import type { Target } from '../target/target.js';

const LOADER_ALLOCATOR = 'System.Reflection.LoaderAllocator';
/** This marks an instantiation in the name of a method or its type: ``List`1[[System.__Canon, …]]``. */
const INSTANTIATION = '[[';

export function unlistedReferences(access: DataAccess, target: Target): (osId: number) => Findings<StackReference> {
  const { memory } = target;
  const structs = structsOfVersion(target, readMajorVersion(target, access));
  const threads = new Map(access.threads.list().map(({ osId, address }) => [osId, address]));

  const canUnload = lazy(() =>
    access.roots
      .handles()
      .found.filter(({ kind }) => kind === 'WeakLong')
      .some(({ object }) => ifReadable(() => access.types.name(memory.pointer(object))) === LOADER_ALLOCATOR),
  );
  const mayBeGeneric = (methodDesc: Address): boolean => {
    // Without metadata, the name has no list of parameters and tells nothing.
    const [name, ...parameters] = (access.code.methodName(methodDesc) ?? '').split('(');
    return parameters.length === 0 || name.includes(INSTANTIATION);
  };
  const runsGenericCode = (osId: number): boolean =>
    access.stacks.trace(osId).frames.some(({ methodDesc }) => methodDesc !== 0 && mayBeGeneric(methodDesc));

  return (osId) => {
    const thread = threads.get(osId);
    if (thread === undefined) return { found: [] };
    if (!structs.has('Thread.GCFrame'))
      return { found: [], problem: "the DAC does not list what the runtime's own code holds" };
    const held = gather(() => runtimeReferences(structs, thread));
    return canUnload() && runsGenericCode(osId)
      ? { problem: 'the DAC does not tell whether its generic code runs for a collectible type', ...held }
      : held;
  };
}
