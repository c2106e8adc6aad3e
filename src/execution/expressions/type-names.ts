import { ifReadable } from '../../common/errors.js';
import { memoize, perOwner } from '../../common/memo.js';
import type { ModuleRecord } from '../../dac/access/modules.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import type { ManagedType } from '../../heap/types/managed-type.js';
import type { Metadata } from '../../images/metadata/metadata.js';
import { makeToken, Table, type Token } from '../../images/metadata/tokens.js';
import { findModules, splitQualifiedName } from '../methods-by-name.js';
import { isFrameworkModule } from '../user-code.js';

const KEYWORDS = new Map(
  Object.entries({
    bool: 'Boolean',
    byte: 'Byte',
    sbyte: 'SByte',
    char: 'Char',
    short: 'Int16',
    ushort: 'UInt16',
    int: 'Int32',
    uint: 'UInt32',
    long: 'Int64',
    ulong: 'UInt64',
    float: 'Single',
    double: 'Double',
    decimal: 'Decimal',
    string: 'String',
    object: 'Object',
  }),
);

/** A type of a module's metadata, or one instantiation of it. */
export interface NamedType {
  readonly name: string;
  readonly module: ModuleRecord;
  readonly metadata: Metadata;
  readonly token: Token;
  /** Undefined if the runtime has not loaded it. */
  readonly loaded?: ManagedType;
  /** It may be loaded all the same: the dump or the engine does not tell. */
  readonly isUncertain?: boolean;
}

export function namedTypeOf(loaded: ManagedType): NamedType | undefined {
  const { name, module, metadata, record } = loaded;
  return module && metadata && { name, module, metadata, token: record.token, loaded };
}

export const definitionsIn = perOwner((clr: ManagedProcess) =>
  memoize((module: ModuleRecord): NamedType[] => {
    const metadata = clr.images.metadata(module);
    const length = ifReadable(() => metadata?.rowCount(Table.TypeDef)) ?? 0;
    return Array.from({ length }, (_, index) => makeToken(Table.TypeDef, index + 1)).flatMap((token) => {
      const name = ifReadable(() => metadata?.typeDefName(token));
      return metadata && name !== undefined ? [{ name, module, metadata, token }] : [];
    });
  }),
);

/**
 * The types that `[module!]Name` may mean. The program's types win over the framework's, and then a whole name over
 * one without its namespace. A generic type gives those of its loaded instantiations that fit the arguments, if any.
 */
export function findTypes(clr: ManagedProcess, qualifiedName: string): readonly NamedType[] {
  return searches(clr)(qualifiedName);
}

const searches = perOwner((clr: ManagedProcess) =>
  memoize((qualifiedName: string): NamedType[] => {
    const [moduleName, written] = splitQualifiedName(qualifiedName);
    const wanted = spelled(written);
    const plain = withoutArguments(wanted);
    const modules = findModules(clr, moduleName);
    const named = (among: readonly ModuleRecord[], test: (name: string) => boolean): NamedType[] =>
      among.flatMap(definitionsIn(clr)).filter(({ name }) => test(withoutArguments(dotted(name))));
    const own = modules.filter((module) => !isFrameworkModule(clr, module));
    const isWhole = (name: string): boolean => name === plain;
    const isTail = (name: string): boolean => name.endsWith(`.${plain}`);
    // The framework is searched last, because it has some ten thousand types.
    for (const among of [own, modules]) {
      for (const test of [isWhole, isTail]) {
        const found = named(among, test).flatMap((definition) => loadedForms(clr, definition, wanted));
        if (found.length > 0) return narrowed(found, written);
      }
    }
    return [];
  }),
);

/** The names to offer for one that was not found, as short or long as that one. */
export function typeNamesLike(clr: ManagedProcess, written: string): string[] {
  const parts = withoutArguments(spelled(written)).split('.').length;
  return clr.access.modules
    .list()
    .flatMap(definitionsIn(clr))
    .map(({ name }) => withoutArguments(dotted(name)).split('.').slice(-parts).join('.'));
}

/** Says so, if a type may have been missed for want of metadata. */
export function reportUnsearched(clr: ManagedProcess): void {
  const unread = clr.access.modules.list().find((module) => !module.isDynamic && !clr.images.metadata(module));
  if (unread) clr.types.reportMissingName(unread.address);
}

/** For a type that is not generic. */
export function withLoadedType(clr: ManagedProcess, type: NamedType): NamedType {
  const methodTable = ifReadable(() => clr.access.types.definedType(type.module.address, type.token));
  const loaded = clr.types.find(methodTable ?? 0);
  return { ...type, loaded, isUncertain: !loaded && methodTable !== 0 };
}

function loadedForms(clr: ManagedProcess, definition: NamedType, wanted: string): NamedType[] {
  const { module, metadata, token } = definition;
  const hasArguments = wanted.includes('<');
  if (metadata.genericParameters(token).length === 0) {
    return hasArguments ? [] : [withLoadedType(clr, definition)];
  }
  const instantiations = clr.access.roots
    .staticOwners()
    .flatMap(({ methodTable }) => clr.types.find(methodTable) ?? [])
    .filter(({ record }) => record.module === module.address && record.token === token)
    .filter(({ name }) => !name.includes('System.__Canon') && (!hasArguments || fits(dotted(name), wanted)))
    .map((loaded) => ({ ...definition, name: loaded.name, loaded }));
  if (instantiations.length > 0) return instantiations;
  // The DAC lists no instantiations, and a dump without the definition's record is unlikely to have theirs.
  const open = withLoadedType(clr, definition);
  return [
    { ...definition, isUncertain: open.isUncertain || (open.loaded !== undefined && clr.access.engine === 'dac') },
  ];
}

/** ``Cache`1`` picks by arity, and `Cache` means the class without parameters if there is one. */
function narrowed(found: NamedType[], written: string): NamedType[] {
  const arityOf = (name: string): string => name.match(/`\d+/g)?.join() ?? '';
  const exact = written.includes('<')
    ? found.filter(({ loaded }) => loaded)
    : found.filter(({ metadata, token }) => arityOf(metadata.typeDefName(token)) === arityOf(written));
  return exact.length > 0 ? exact : found;
}

/** Each name between the brackets and commas may lack its namespace. */
function fits(name: string, wanted: string): boolean {
  const [parts, wantedParts] = [name, wanted].map((text) => text.split(/([<>,])/));
  return parts.length === wantedParts.length && parts.every((part, at) => `.${part}`.endsWith(`.${wantedParts[at]}`));
}

function spelled(written: string): string {
  return dotted(written).replace(/(?<![^<,])\w+(?![^>,[])/g, (word) => {
    const name = KEYWORDS.get(word);
    return name ? `System.${name}` : word;
  });
}

function dotted(name: string): string {
  return name.replace(/[+/]/g, '.').replaceAll(' ', '');
}

function withoutArguments(name: string): string {
  return name.replace(/`\d+|(?<=\w)<.*>/g, '');
}
