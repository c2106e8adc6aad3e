import { ifReadable } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import type { ModuleRecord } from '../dac/access/modules.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { signatureName } from '../heap/types/signature-name.js';
import type { Metadata } from '../images/metadata/metadata.js';
import { parseMethodSignature } from '../images/metadata/signature.js';
import type { Token } from '../images/metadata/tokens.js';
import { type Definition, reportUnsearched, typesOf } from './metadata/definitions.js';
import { findModules, splitQualifiedName } from './metadata/modules-by-name.js';
import { comparable } from './metadata/type-spelling.js';

/** A method of a module's metadata, loaded or not. */
export interface FoundMethod {
  readonly module: ModuleRecord;
  readonly token: Token;
  /** 0 until the method's type is loaded. */
  readonly methodDesc: Address;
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

/**
 * The members that `Type.Member` names. The type may be written without its namespace and in any case, but the member's
 * name must be exact.
 */
export function findMembers(
  clr: ManagedProcess,
  module: ModuleRecord,
  types: readonly Definition[],
  item: string,
): { methods: Token[]; fields: Token[] } {
  const found = { methods: [] as Token[], fields: [] as Token[] };
  const metadata = clr.images.metadata(module);
  if (!metadata) return found;
  // Any dot may separate the type from the member, because `.ctor` and explicit implementations have dots of their own.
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

export function methodOfToken(clr: ManagedProcess, module: ModuleRecord, token: Token): FoundMethod {
  const { code } = clr.access;
  const methodDesc = code.methodOfToken(module.address, token);
  const metadata = clr.images.metadata(module);
  const name = (methodDesc ? code.methodName(methodDesc) : undefined) ?? (metadata && declaredName(metadata, token));
  return { module, token, methodDesc, name: name ?? '<unknown>' };
}

export function declaredName(metadata: Metadata, token: Token): string {
  const type = metadata.declaringType(token);
  const { name, signature } = metadata.method(token);
  const typeParameters = metadata.genericParameters(type);
  const parameters = parseMethodSignature(signature).parameters.map((each) =>
    signatureName(each, metadata, typeParameters),
  );
  return `${metadata.typeDefName(type)}.${name}(${parameters.join(', ')})`;
}
