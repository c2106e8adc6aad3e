import { ifReadable } from '../common/errors.js';
import { type Address, hex, prefixedHex } from '../common/hex.js';
import { memoize, perOwner } from '../common/memo.js';
import type { FrameRecord } from '../dac/access/stacks.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { rowOf } from '../images/metadata/tokens.js';
import type { IlVersion, MethodRecord } from '../dac/access/code.js';
import { bodyAddress, SUPERSEDED_REASON } from '../dac/shared/method-bodies.js';

/** If the dump lacks the method's name, this gives a stand-in and marks the result as partial. */
export function methodNameOf(clr: ManagedProcess, methodDesc: Address): string {
  const name = names(clr)(methodDesc);
  if (name !== undefined) return name;
  reportUnnamedMethod(clr, methodDesc);
  return `<unknown method ${prefixedHex(methodDesc)}>`;
}

const names = perOwner((clr: ManagedProcess) =>
  memoize((methodDesc: Address) => clr.access.code.methodName(methodDesc)),
);

/**
 * The method's name as `clrstack` prints it. A method whose metadata is missing gets a stand-in, and makes the result
 * partial.
 */
export function methodLabel(clr: ManagedProcess, methodDesc: Address): string {
  const name = names(clr)(methodDesc);
  if (name === undefined) reportUnnamedMethod(clr, methodDesc);
  return name ?? `<method_${hex(methodDesc)}>`;
}

const knownNames = perOwner((clr: ManagedProcess) =>
  memoize((methodDesc: Address) => ifReadable(() => clr.access.code.methodName(methodDesc))),
);

/** The name by which code recognises a frame. A missing name is empty here, and does not make the result partial. */
export function frameName(clr: ManagedProcess, { methodDesc }: Pick<FrameRecord, 'methodDesc'>): string {
  return (methodDesc !== 0 && knownNames(clr)(methodDesc)) || '';
}

/** Warns that a method has no name, and says why. Only a method that has metadata can be named from a file. */
export function reportUnnamedMethod(clr: ManagedProcess, methodDesc: Address): void {
  const method = ifReadable(() => clr.access.code.method(methodDesc));
  if (method && !method.isDynamic) return clr.types.reportMissingName(method.module);
  clr.reporter.partial(
    method
      ? 'some methods that were made at run time have no name, because the dump lacks the memory that holds it.'
      : "some methods have no name, because the runtime's records of them are missing from the dump or damaged.",
  );
}

export function reportUnverifiedIl(clr: ManagedProcess, module: Address): void {
  const record = clr.types.module(module);
  clr.reporter.partial(
    `the IL, locals and lines of ${record ? clr.images.assemblyName(record) : 'an assembly'} may be out of date, ` +
      'because the dump lacks what hot reload or a profiler has changed there. A heap dump has that.',
  );
}

/** Where the IL header of a version lies: 0 if it has no body, and undefined for a dynamic method or if it is unknown. */
export function ilAddressOf(
  clr: ManagedProcess,
  { module, token, isDynamic }: MethodRecord,
  version: IlVersion,
): Address | undefined {
  if (rowOf(token) === 0) return isDynamic ? undefined : 0;
  if (version.kind === 'unverified') reportUnverifiedIl(clr, module);
  if (version.kind === 'superseded')
    clr.reporter.partial(`the IL of a method is unknown, because ${SUPERSEDED_REASON}.`);
  const record = clr.types.module(module);
  return record && ifReadable(() => bodyAddress(clr.images, record, token, version));
}

export function withoutParameters(method: string): string {
  return method.replace(/\([^(]*\)$/, '');
}
