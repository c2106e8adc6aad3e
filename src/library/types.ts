import { customContextLabel } from '../code/metadata/load-contexts.js';
import { CommandError, ifReadable } from '../common/errors.js';
import { prefixedHex } from '../common/hex.js';
import { memoize, perOwner } from '../common/memo.js';
import { notFound } from '../common/reporter.js';
import { suggestion } from '../common/suggest.js';
import type { ModuleRecord } from '../dac/access/modules.js';
import { inheritedStaticsOf } from '../expressions/statics.js';
import { findTypes, namedTypeOf, reportUnreadModule, typeNamesLike } from '../expressions/type-names.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { ManagedField } from '../heap/types/managed-field.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import { orUnavailable } from '../heap/values/datum.js';
import { walkHeap } from '../heap/walk/heap-walk.js';
import { TypeTotals } from '../heap/walk/type-totals.js';
import { requireType } from '../session/locate.js';
import type { ThreadInfo } from './api/threads.js';
import type { Field, ManagedModule, Type, Value } from './api/values.js';
import { addressFrom, isHexText } from './arguments.js';
import { type Context, managedThreadOf } from './context.js';
import { DumpValue } from './values.js';

const CANDIDATES_NAMED = 4;

export function describeType(context: Context, type: ManagedType): Type {
  const { name, methodTable, isValueType, isEnum, isArray, record } = type;
  return {
    name,
    methodTable,
    isValueType,
    isEnum,
    isArray,
    baseSize: record.baseSize,
    ...context.gate.guarded({
      base: () => type.parent && context.typeOf(type.parent),
      module: () => type.module && modulesOf(context)(type.module.address),
      fields: () => type.fields.filter(({ isInstance }) => isInstance).map((field) => describeField(context, field)),
      statics: (thread?: ThreadInfo) => staticsOf(context, type, thread),
    }),
  };
}

function describeField({ typeOf }: Context, field: ManagedField): Field {
  // The loaded type of a field may be the stand-in of shared code.
  const loaded = field.type?.name;
  return {
    name: field.sourceName,
    type: loaded === undefined || loaded.includes('System.__Canon') ? field.declaredTypeName : loaded,
    offset: field.isAdded ? undefined : field.record.offset,
    declaringType: typeOf(field.owner),
  };
}

function staticsOf(context: Context, type: ManagedType, given: ThreadInfo | undefined): Map<string, Value> {
  const { clr } = context;
  const thread = managedThreadOf(context, given);
  const named = type.isArray ? undefined : namedTypeOf(type);
  if (!type.isArray && !type.metadata) clr.types.reportMissingName(type.record.module);
  const statics = new Map<string, Value>();
  for (const { name, read } of named ? inheritedStaticsOf(clr, named) : []) {
    if (statics.has(name)) continue;
    const datum = orUnavailable(clr, () => read(thread));
    statics.set(name, new DumpValue(context, datum, thread));
  }
  return statics;
}

export function findType(clr: ManagedProcess, given: string | number): ManagedType {
  if (typeof given !== 'string' || isHexText(given)) return requireType(clr, addressFrom(given));
  // No metadata lists arrays, instantiations or the types that the runtime makes up, but the heap has their objects.
  const onHeap = (): ManagedType[] => ifReadable(() => typesOnHeap(clr))?.filter(({ name }) => name === given) ?? [];
  const constructed = /[<[]/.test(given) ? onHeap() : [];
  const defined = constructed.length > 0 ? [] : findTypes(clr, given);
  const found = defined.length > 0 ? defined.flatMap(({ loaded }) => loaded ?? []) : onHeap();
  if (found.length === 1) return found[0];
  if (found.length > 1) {
    const listed = found.slice(0, CANDIDATES_NAMED).map((type) => `${prefixedHex(type.methodTable)} ${type.name}`);
    throw new CommandError(
      `${found.length} types are named "${given}". Give the method table of one:\n${listed.join(', ')}`,
    );
  }
  if (defined.length > 0) throw new CommandError(`no loaded type was found for "${given}", though it is defined.`);
  reportUnreadModule(clr);
  throw notFound(clr.reporter, `no type is named "${given}".${suggestion(given, typeNamesLike(clr, given))}`);
}

const typesOnHeap = perOwner((clr: ManagedProcess): ManagedType[] => {
  const totals = new TypeTotals(clr.types);
  for (const batch of walkHeap(clr)) totals.add(batch);
  return totals.list().map(({ type }) => type);
});

/** By the address of the runtime's Module. */
export const modulesOf = perOwner((context: Context) =>
  memoize((address: number): ManagedModule | undefined => {
    const module = context.clr.types.module(address);
    return module && describeModule(context, module);
  }),
);

function describeModule({ clr, gate, typeOf }: Context, module: ModuleRecord): ManagedModule {
  const { address, imageBase, imageSize, isDynamic } = module;
  return {
    name: clr.images.assemblyName(module),
    path: clr.images.fileOf(module),
    version: ifReadable(() => clr.images.metadata(module)?.assembly()?.version),
    address,
    base: imageBase,
    size: imageSize,
    isDynamic,
    loadContext: customContextLabel(clr, module),
    types: () => gate.call(() => loadedTypesOf(clr, module).map(typeOf)),
  };
}

function loadedTypesOf(clr: ManagedProcess, module: ModuleRecord): ManagedType[] {
  const listed = clr.access.modules.loadedTypes(module.address);
  const types = listed.flatMap(({ methodTable }) => clr.types.find(methodTable) ?? []);
  if (types.length < listed.length)
    clr.reporter.partial(`the dump lacks some of the loaded types of ${clr.images.assemblyName(module)}.`);
  return types;
}
