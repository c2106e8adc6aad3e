import { ifReadable } from '../common/errors.js';
import { type Address, prefixedHex } from '../common/hex.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { rowOf } from '../images/metadata/tokens.js';
import type { MethodRecord } from '../dac/access/code.js';

/** Where the dump lacks the name, a stand-in, and the result is partial. */
export function methodNameOf(clr: ManagedProcess, methodDesc: Address): string {
  const name = clr.access.code.methodName(methodDesc);
  if (name !== undefined) return name;
  clr.reporter.partial(
    'the names of some methods are not in the dump. Name the folder of their assemblies with --binaries.',
  );
  return `<unknown method ${prefixedHex(methodDesc)}>`;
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
