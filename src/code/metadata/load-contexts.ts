import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import { type ManagedObject, referencedObject } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { field } from '../../heap/shapes/field.js';
import { defineShape } from '../../heap/shapes/shape.js';
import type { ManagedType } from '../../heap/types/managed-type.js';

export const DEFAULT_CONTEXT = 'Default';
const ALIVE = 0;
const LONGEST_NAME = 200;
/** Matches a name that can be typed in an expression without being taken for a number. */
const PLAIN_NAME = /^[\p{L}_][\p{L}\p{N}_.-]*$/u;
const MOST_TYPE_ARGUMENTS = 256;

const AssemblyLoadContext = defineShape({
  type: 'System.Runtime.Loader.AssemblyLoadContext',
  fields: {
    name: field.object('_name'),
    id: field.i64('_id'),
    state: field.i32('_state'),
    isCollectible: field.bool('_isCollectible'),
  },
});

export interface LoadContext {
  /** Undefined for the default context until managed code has asked for it. */
  readonly object?: ManagedObject;
  readonly name?: string;
  /** The number that `AssemblyLoadContext.ToString` ends with. */
  readonly id?: number;
  readonly isDefault: boolean;
  readonly isCollectible: boolean;
  /** `Unload` was called, and something still keeps the context alive. */
  readonly isUnloading: boolean;
}

const contextsAt = perOwner((clr: ManagedProcess) =>
  memoize((address: Address): LoadContext => {
    const object = referencedObject(clr, address);
    if (!object) return { name: DEFAULT_CONTEXT, isDefault: true, isCollectible: false, isUnloading: false };
    const { name, id, state, isCollectible } = AssemblyLoadContext.view(object);
    const isDefault = object.type.isCoreType('System.Runtime.Loader.DefaultAssemblyLoadContext');
    const isUnloading = state !== ALIVE;
    return { object, name: name?.text(LONGEST_NAME), id: Number(id), isDefault, isCollectible, isUnloading };
  }),
);

/** The context of the type's own assembly. Throws a DataError if the dump does not tell. */
export function definingContextOf(clr: ManagedProcess, type: ManagedType): LoadContext {
  return contextsAt(clr)(clr.access.types.loadContext(type.methodTable));
}

const contextsOfModules = perOwner((clr: ManagedProcess) =>
  memoize((module: ModuleRecord): LoadContext | undefined =>
    ifReadable(() => {
      const address = clr.access.modules.loadContext(module.address);
      return address === undefined ? undefined : contextsAt(clr)(address);
    }),
  ),
);

/** Undefined if the dump does not tell. */
export function contextOfModule(clr: ManagedProcess, module: ModuleRecord): LoadContext | undefined {
  return contextsOfModules(clr)(module);
}

const customContexts = perOwner((clr: ManagedProcess) => {
  const contexts = clr.access.modules.list().flatMap((module) => contextOfModule(clr, module) ?? []);
  return [...new Set(contexts)].filter(({ isDefault }) => !isDefault);
});

/**
 * What a user writes after `@` to choose the context: its name if that is plain and unique, and otherwise its number.
 */
export function contextLabel(clr: ManagedProcess, context: LoadContext): string {
  const { name = '', id, isDefault } = context;
  if (isDefault) return DEFAULT_CONTEXT;
  const isShared = name === DEFAULT_CONTEXT || customContexts(clr).some((it) => it !== context && it.name === name);
  return PLAIN_NAME.test(name) && !isShared ? name : String(id);
}

/** The label of a module's context; undefined for the default one, and where the dump does not tell. */
export function customContextLabel(clr: ManagedProcess, module: ModuleRecord | undefined): string | undefined {
  const context = module && contextOfModule(clr, module);
  return context && !context.isDefault ? contextLabel(clr, context) : undefined;
}

/**
 * Like `customContextLabel`, for a type. A `List<Widget>` belongs to the context of Widget, so type arguments count
 * too.
 */
export function contextLabelOfType(clr: ManagedProcess, type: ManagedType): string | undefined {
  const types = [type];
  for (let index = 0; index < Math.min(types.length, MOST_TYPE_ARGUMENTS); index++) {
    const { module, methodTable, isFree, isInCoreLibrary } = types[index];
    const label = isFree || isInCoreLibrary ? undefined : customContextLabel(clr, module);
    if (label !== undefined) return label;
    const parts = ifReadable(() => clr.access.types.typeArguments(methodTable)) ?? [];
    types.push(...parts.flatMap((part) => clr.types.find(part) ?? []));
  }
  return undefined;
}
