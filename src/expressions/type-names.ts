import { ifReadable } from '../common/errors.js';
import { memoize, perOwner } from '../common/memo.js';
import type { ModuleRecord } from '../dac/access/modules.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import type { ManagedType } from '../heap/types/managed-type.js';
import type { Metadata } from '../images/metadata/metadata.js';
import { rowOf, type Token } from '../images/metadata/tokens.js';
import { typesIn } from '../code/metadata/definitions.js';
import { findModules, splitQualifiedName } from '../code/metadata/modules-by-name.js';
import { bestNamed, hasArguments, namesLike } from '../code/metadata/type-spelling.js';
import { isFrameworkModule } from '../code/user-code.js';

/**
 * Matches the stand-in of shared code, or a type parameter. The runtime writes a parameter as ``Cache`1[T]``, but an
 * argument in double brackets.
 */
const INEXACT_ARGUMENT = /System\.__Canon|(?<![[,])\[[^[\],*]|\],[^[ ]/;

/** A type of a module's metadata, or one instantiation of it. */
export interface NamedType {
  readonly name: string;
  readonly module: ModuleRecord;
  readonly metadata: Metadata;
  readonly token: Token;
  /** Undefined if the runtime has not loaded it. */
  readonly loaded?: ManagedType;
  /** The type may be loaded although `loaded` is undefined, because the dump or the engine does not tell. */
  readonly isUncertain?: boolean;
}

/** Undefined for a type that no metadata defines, such as that of IL stubs. */
export function namedTypeOf(loaded: ManagedType): NamedType | undefined {
  const { name, module, metadata, record } = loaded;
  if (!module || !metadata || rowOf(record.token) === 0) return undefined;
  return { name, module, metadata, token: record.token, loaded };
}

/**
 * The types that `[module!]Name` may mean. The program's types win over the framework's, and then a whole name over
 * one without its namespace. A generic type gives those of its loaded instantiations that fit the arguments, if any.
 */
export function findTypes(clr: ManagedProcess, qualifiedName: string): readonly NamedType[] {
  return typeSearchOf(clr)(qualifiedName);
}

const typeSearchOf = perOwner((clr: ManagedProcess) =>
  memoize((qualifiedName: string): NamedType[] => {
    const [moduleName, written] = splitQualifiedName(qualifiedName);
    const modules = findModules(clr, moduleName);
    // The framework is searched last, because it has some ten thousand types.
    for (const among of [modules.filter((module) => !isFrameworkModule(clr, module)), modules]) {
      const found = bestNamed(among.flatMap(definitionsIn(clr)), written).flatMap((type) =>
        loadedForms(clr, type, written),
      );
      const loaded = found.filter((type) => type.loaded);
      if (found.length > 0) return written.includes('<') && loaded.length > 0 ? loaded : found;
    }
    return [];
  }),
);

const definitionsIn = perOwner((clr: ManagedProcess) =>
  memoize((module: ModuleRecord): NamedType[] => {
    const metadata = clr.images.metadata(module);
    return metadata ? typesIn(metadata).map((type) => ({ ...type, module, metadata })) : [];
  }),
);

export function typeNamesLike(clr: ManagedProcess, qualifiedName: string): string[] {
  const [moduleName, written] = splitQualifiedName(qualifiedName);
  const names = namesLike(findModules(clr, moduleName).flatMap(definitionsIn(clr)), written);
  return names.map((name) => qualifiedName.slice(0, -written.length) + name);
}

/** Warns if a type may have been missed because a module's metadata is missing. */
export function reportUnreadModule(clr: ManagedProcess): void {
  const unread = clr.access.modules.list().find((module) => !module.isDynamic && !clr.images.metadata(module));
  if (unread) clr.types.reportMissingName(unread.address);
}

/** Adds the loaded type to a definition that is not generic. */
export function withLoadedType(clr: ManagedProcess, type: NamedType): NamedType {
  const methodTable = ifReadable(() => clr.access.types.definedType(type.module.address, type.token));
  const loaded = clr.types.find(methodTable ?? 0);
  return { ...type, loaded, isUncertain: !loaded && methodTable !== 0 };
}

const typesWithStatics = perOwner((clr: ManagedProcess) =>
  clr.access.roots.staticOwners().flatMap(({ methodTable }) => clr.types.find(methodTable) ?? []),
);

/** The DAC also lists the generic definition, which has no arguments. */
function isExact(runtimeName: string): boolean {
  return runtimeName.includes('[[') && !INEXACT_ARGUMENT.test(runtimeName);
}

function loadedForms(clr: ManagedProcess, definition: NamedType, written: string): NamedType[] {
  const { module, metadata, token } = definition;
  if (metadata.genericParameters(token).length === 0) return [withLoadedType(clr, definition)];
  const instantiations = typesWithStatics(clr)
    .filter(({ record }) => record.module === module.address && record.token === token)
    .filter(({ name, runtimeName }) => isExact(runtimeName) && hasArguments(name, written))
    .map((loaded) => ({ ...definition, name: loaded.name, loaded }))
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  if (instantiations.length > 0) return instantiations;
  // An engine lists only the instantiations that have statics. A dump that lacks the definition's record probably lacks
  // their records too.
  const open = withLoadedType(clr, definition);
  const wouldBeListed = (): boolean =>
    clr.access.capabilities.listsInstantiations &&
    open.loaded?.ownFields.some(({ isInstance }) => !isInstance) === true;
  return [{ ...definition, isUncertain: open.isUncertain || (open.loaded !== undefined && !wouldBeListed()) }];
}
