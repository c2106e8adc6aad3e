import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { lazy, memoize } from '../../common/memo.js';
import type { DataAccess } from '../access/data-access.js';
import type { ModuleRecord } from '../access/modules.js';

/**
 * The DAC answers from a module's image, whatever hot reload or a profiler has done to the module since. The builtin
 * engine tells what has changed, where it knows the runtime.
 */
export function withEdits(dac: DataAccess, builtinEngine: () => DataAccess | undefined): DataAccess {
  const either = (): DataAccess => builtinEngine() ?? dac;
  const module = memoize((address: Address): ModuleRecord | undefined => {
    const record = dac.modules.module(address);
    const { editedMetadata, symbols } = (record && ifReadable(() => builtinEngine()?.modules.module(address))) ?? {};
    return record && { ...record, editedMetadata, symbols };
  });
  const isEdited = (address: Address | undefined): boolean => Boolean(address && module(address)?.editedMetadata);
  const hasEdits = lazy(() => ifReadable(() => builtinEngine()?.modules.list())?.some((it) => it.editedMetadata));
  const engineOf = (owner: (engine: DataAccess) => Address | undefined): DataAccess =>
    hasEdits() && isEdited(owner(either())) ? either() : dac;
  const ofMethod = (methodDesc: Address): DataAccess => engineOf(({ code }) => code.method(methodDesc)?.module);
  const ofType = (methodTable: Address): DataAccess => engineOf(({ types }) => types.type(methodTable)?.module);

  return {
    ...dac,
    modules: { ...dac.modules, module, list: () => dac.modules.list().map((it) => module(it.address) ?? it) },
    code: {
      ...dac.code,
      methodName: (methodDesc) => ofMethod(methodDesc).code.methodName(methodDesc),
      ilOffset: (address) =>
        engineOf(({ code }) => code.method(code.codeAt(address)?.methodDesc ?? 0)?.module).code.ilOffset(address),
      ilVersion: (owner, token) => either().code.ilVersion(owner, token),
      gcInfoAt: (address) => either().code.gcInfoAt(address),
      ilVersionAt: (address) => either().code.ilVersionAt(address),
    },
    types: {
      ...dac.types,
      name: (methodTable) => ofType(methodTable).types.name(methodTable),
      fields: (methodTable) => ofType(methodTable).types.fields(methodTable),
    },
    stacks: {
      ...dac.stacks,
      variables(osId, index) {
        const frame = hasEdits() ? dac.stacks.trace(osId).frames.at(index) : undefined;
        if (!frame || ofMethod(frame.methodDesc) === dac) return dac.stacks.variables(osId, index);
        const { stacks } = either();
        const same = stacks.trace(osId).frames.findIndex(({ sp, ip }) => sp === frame.sp && ip === frame.ip);
        return same < 0 ? [] : stacks.variables(osId, same);
      },
    },
    addedFields: {
      inModule: (address) => either().addedFields.inModule(address),
      values: () => either().addedFields.values(),
    },
  };
}
