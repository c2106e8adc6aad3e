import { ifReadable } from '../common/errors.js';
import { type Address, prefixedHex } from '../common/hex.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { rowOf } from '../images/metadata/tokens.js';
import type { MethodRecord } from '../dac/access/code.js';

/** Where the dump lacks the name, a stand-in, and the result is partial. */
export function methodNameOf(clr: ManagedProcess, methodDesc: Address): string {
  const name = clr.access.code.methodName(methodDesc);
  if (name !== undefined) return name;
  reportUnnamedMethod(clr, methodDesc);
  return `<unknown method ${prefixedHex(methodDesc)}>`;
}

/** Says why a method has no name. Only a method that has metadata can be named by a file. */
export function reportUnnamedMethod(clr: ManagedProcess, methodDesc: Address): void {
  const method = ifReadable(() => clr.access.code.method(methodDesc));
  if (method && !method.isDynamic) return clr.types.reportMissingName(method.module);
  clr.reporter.partial(
    method
      ? 'some methods that were made at run time have no name, because the dump lacks the memory that holds it.'
      : "some methods have no name, because the runtime's records of them are missing from the dump or damaged.",
  );
}

/** Where the method's IL header lies: 0 if it has no body, and undefined if that was made at run time or is missing. */
export function ilAddressOf(clr: ManagedProcess, { module, token, isDynamic }: MethodRecord): Address | undefined {
  if (rowOf(token) === 0) return isDynamic ? undefined : 0;
  const record = clr.types.module(module);
  if (!record) return undefined;
  return ifReadable(() => {
    const rva = clr.images.metadata(record)?.method(token).rva;
    return rva && clr.images.image(record)?.positionOf(rva);
  });
}

export function withoutParameters(method: string): string {
  return method.replace(/\([^(]*\)$/, '');
}
