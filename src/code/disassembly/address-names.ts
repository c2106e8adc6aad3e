import { ifReadable } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { fileName } from '../../common/paths.js';
import type { StubTrace } from '../../dac/access/stubs.js';
import type { Target } from '../../dac/target/target.js';
import { type ManagedObject, objectAt } from '../../heap/managed-object.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { nativeCodeOf } from '../../images/unwind/native-code.js';
import { methodLabel } from '../methods.js';

/** The parts that every dump has, whether or not the process ran .NET. */
export type NativeProcess = Pick<Target, 'dump' | 'memory'>;

/**
 * Gives an object's value in a few words. It is passed in, because the readers of framework types lie above this layer.
 */
export type ObjectPreview = (object: ManagedObject) => string | undefined;

export interface NamedTarget {
  readonly address: Address;
  readonly methodDesc?: Address;
  readonly name: string | undefined;
}

/** The managed code, type, object or module that an address belongs to. */
export function addressName(
  native: NativeProcess,
  clr: ManagedProcess | undefined,
  address: Address,
  preview: ObjectPreview,
): string | undefined {
  if (!Number.isSafeInteger(address)) return undefined;
  return (clr && (codeName(clr, address) ?? dataName(clr, address, preview))) ?? moduleOffset(native, address);
}

/** Names the method table at the address, or the frozen object there, such as a string literal. */
export function dataName(clr: ManagedProcess, address: Address, preview: ObjectPreview): string | undefined {
  if (!clr.memory.has(address)) return undefined;
  return ifReadable(() => {
    const type = clr.types.find(address);
    if (type) return `MT: ${type.name}`;
    const object = clr.heap.spanAt(address) && objectAt(clr, address);
    return object && (preview(object) ?? object.type.name);
  });
}

/** Where a call to this address arrives, after any stubs. */
export function directTarget(native: NativeProcess, clr: ManagedProcess | undefined, address: Address): NamedTarget {
  const trace = clr && ifReadable(() => clr.access.stubs.trace(address));
  return { address, ...(clr && trace ? destinationOf(clr, trace) : { name: moduleOffset(native, address) }) };
}

/** Where a call through the pointer in `cell` arrives. An import cell has a name even before it is bound. */
export function indirectTarget(
  native: NativeProcess,
  clr: ManagedProcess | undefined,
  cell: Address,
): NamedTarget | undefined {
  const address = ifReadable(() => native.memory.pointer(cell));
  const trace = clr && ifReadable(() => clr.access.stubs.trace(cell));
  if (clr && trace?.hops.at(0)?.kind === 'importCell') return { address: address ?? 0, ...destinationOf(clr, trace) };
  return address && Number.isSafeInteger(address) ? directTarget(native, clr, address) : undefined;
}

function destinationOf(
  clr: ManagedProcess,
  { hops, end, address, methodDesc }: StubTrace,
): Omit<NamedTarget, 'address'> {
  const imported = hops.find(({ importName }) => importName)?.importName;
  if (hops.length === 0 && end === 'code') return { methodDesc, name: codeName(clr, address) };
  if (methodDesc === 0) return { name: imported ?? (end === 'native' ? moduleOffset(clr.target, address) : undefined) };
  // A dispatch stub leads to the method of the one type that it has met.
  const expected = clr.types.find(hops.find(({ expectedType }) => expectedType)?.expectedType ?? 0);
  return { methodDesc, name: methodLabel(clr, methodDesc) + (expected ? `, if the receiver is ${expected.name}` : '') };
}

function codeName(clr: ManagedProcess, address: Address): string | undefined {
  const code = ifReadable(() => clr.access.code.codeAt(address));
  return code && withOffset(methodLabel(clr, code.methodDesc), address - code.start);
}

/** Gives `libc.so.6!read+0x1d` for an address in an exported function, and `libc.so.6+0xf82ad` for any other. */
function moduleOffset(native: NativeProcess, address: Address): string | undefined {
  const code = nativeCodeOf(native);
  const module = code.moduleAt(address);
  if (!module) return undefined;
  const exported = code.exportAt(address);
  const name = fileName(module.path) + (exported ? `!${exported.name}` : '');
  return withOffset(name, address - (exported?.start ?? module.base));
}

function withOffset(name: string, offset: number): string {
  return offset === 0 ? name : `${name}+${prefixedHex(offset)}`;
}
