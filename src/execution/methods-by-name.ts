import { CommandError, ifReadable, UsageError } from '../common/errors.js';
import { type Address, prefixedHex } from '../common/hex.js';
import { fileName } from '../common/paths.js';
import type { ModuleRecord } from '../dac/access/modules.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { signatureName } from '../heap/types/signature-name.js';
import type { Metadata } from '../images/metadata/metadata.js';
import { parseMethodSignature } from '../images/metadata/signature.js';
import { makeToken, Table, type Token } from '../images/metadata/tokens.js';

/** A method of a module's metadata, loaded or not. */
export interface FoundMethod {
  readonly module: ModuleRecord;
  readonly token: Token;
  /** 0 until its type is loaded. */
  readonly methodDesc: Address;
  readonly name: string;
}

export interface Definition {
  readonly token: Token;
  readonly name: string;
}

/** Every overload that `module!Type.Method` names. Without `module!`, all modules are searched. */
export function findMethods(clr: ManagedProcess, qualifiedName: string): FoundMethod[] {
  const [moduleName, item] = splitQualifiedName(qualifiedName);
  return findModules(clr, moduleName).flatMap((module) => {
    const { methods } = findMembers(clr, module, typesOf(clr, module), item);
    return methods.map((token) => methodOfToken(clr, module, token));
  });
}

export function splitQualifiedName(text: string): [module: string, item: string] {
  const bang = text.indexOf('!');
  const item = text.slice(bang + 1);
  if (item === '') throw new UsageError(`"${text}" names nothing: write module!Type or module!Type.Member`);
  return [bang > 0 ? text.slice(0, bang) : '*', item];
}

/** By `*`, or by path, file name or assembly name in any case. Several load contexts may each hold one. */
export function findModules(clr: ManagedProcess, name: string): readonly ModuleRecord[] {
  const all = clr.access.modules.list();
  if (name === '*') return all;
  const modules = all.filter((module) => {
    const file = fileName(clr.images.fileOf(module));
    const names = [module.path, file, file.replace(/\.(dll|exe)$/i, ''), clr.images.assemblyName(module)];
    return names.some((each) => each.toLowerCase() === name.toLowerCase());
  });
  if (modules.length === 0) throw new CommandError(`no module is named "${name}". "clrmodules" lists them.`);
  return modules;
}

/** All that the module defines, as far as the dump holds their names. */
export function typesOf(clr: ManagedProcess, module: ModuleRecord): Definition[] {
  const metadata = clr.images.metadata(module);
  const count = ifReadable(() => metadata?.rowCount(Table.TypeDef));
  const types = metadata ? typesIn(metadata) : [];
  // The module of dynamic methods defines no types.
  const isEmpty = (): boolean => module.isDynamic && clr.access.modules.loadedTypes(module.address).length === 0;
  if (types.length !== count && !isEmpty()) reportUnsearched(clr, module);
  return types;
}

export function typesIn(metadata: Metadata): Definition[] {
  const length = ifReadable(() => metadata.rowCount(Table.TypeDef)) ?? 0;
  return Array.from({ length }, (_, index) => makeToken(Table.TypeDef, index + 1)).flatMap((token) => {
    const name = ifReadable(() => metadata.typeDefName(token));
    return name === undefined ? [] : [{ token, name }];
  });
}

/** The members that `Type.Member` names. The type may go without its namespace and in any case; the member may not. */
export function findMembers(
  clr: ManagedProcess,
  module: ModuleRecord,
  types: readonly Definition[],
  item: string,
): { methods: Token[]; fields: Token[] } {
  const found = { methods: [] as Token[], fields: [] as Token[] };
  const metadata = clr.images.metadata(module);
  if (!metadata) return found;
  // Any dot may be the one: `.ctor` and explicit implementations have dots of their own.
  for (const { index } of item.matchAll(/\./g)) {
    const [typeName, member] = [comparable(item.slice(0, index)), item.slice(index + 1)];
    for (const { token } of types.filter(({ name }) => `.${comparable(name)}`.endsWith(`.${typeName}`))) {
      const isSearched = ifReadable(() => {
        found.methods.push(...metadata.methodsOf(token).filter((method) => metadata.method(method).name === member));
        found.fields.push(...metadata.fieldsOf(token).filter((field) => metadata.field(field).name === member));
        return true;
      });
      if (!isSearched) reportUnsearched(clr, module);
    }
  }
  return found;
}

/** A nested type may be written with `/`, as in IL. */
export function comparable(typeName: string): string {
  return typeName.toLowerCase().replaceAll('/', '+');
}

export function methodOfToken(clr: ManagedProcess, module: ModuleRecord, token: Token): FoundMethod {
  const { code } = clr.access;
  const methodDesc = code.methodOfToken(module.address, token);
  const metadata = clr.images.metadata(module);
  const name = (methodDesc ? code.methodName(methodDesc) : undefined) ?? (metadata && declaredName(metadata, token));
  return { module, token, methodDesc, name: name ?? '<unknown>' };
}

function declaredName(metadata: Metadata, token: Token): string {
  const type = metadata.declaringType(token);
  const { name, signature } = metadata.method(token);
  const typeParameters = metadata.genericParameters(type);
  const parameters = parseMethodSignature(signature).parameters.map((each) =>
    signatureName(each, metadata, typeParameters),
  );
  return `${metadata.typeDefName(type)}.${name}(${parameters.join(', ')})`;
}

export function reportUnsearched(clr: ManagedProcess, module: ModuleRecord): void {
  clr.reporter.partial(
    module.isDynamic
      ? `the metadata of the emitted module ${prefixedHex(module.address)} was not found, so it was not searched.`
      : `the dump lacks metadata of ${clr.images.assemblyName(module)}, so the search is incomplete. Name its folder with --binaries.`,
  );
}
