import { DataError } from '../common/errors.js';
import { type Address, prefixedHex } from '../common/hex.js';
import type { StubKind } from '../dac/access/stubs.js';
import { ManagedArray } from '../heap/managed-array.js';
import { type ManagedObject, referencedObject } from '../heap/managed-object.js';
import type { ManagedProcess } from '../heap/managed-process.js';
import { field } from '../heap/shapes/field.js';
import { defineShape } from '../heap/shapes/shape.js';
import { rowOf } from '../images/metadata/tokens.js';

/** The names of the field in which Native AOT keeps either a second entry point or the count. */
const AOT_EXTRA = ['_extraFunctionPointerOrData', 'm_extraFunctionPointerOrData'];

export const Delegate = defineShape({
  type: 'System.MulticastDelegate',
  fields: {
    target: field.pointer('_target', '_firstParameter', 'm_firstParameter'),
    entryPoint: field.pointer('_methodPtr', '_functionPointer', 'm_functionPointer'),
    /** 0 unless the delegate is static or open. */
    openEntryPoint: field.pointer('_methodPtrAux', ...AOT_EXTRA),
    list: field.object('_helperObject', '_invocationList', 'm_helperObject'),
    count: field.pointer('_extraData', '_invocationCount', ...AOT_EXTRA),
    thunkData: field.pointer(...AOT_EXTRA).inAotOnly(),
  },
});

/** This value, in place of a count, marks a delegate that was made from a native function pointer. */
const NATIVE_MARKER = -1n;
const STATIC_METHOD = 0x10;
const MOST_CALLS = 1 << 22;
const DIRECT_STUBS: readonly StubKind[] = ['fixupPrecode', 'stubPrecode', 'callCounting', 'instantiating', 'unboxing'];

/** `closedStatic` has its first argument bound. The open kinds take the instance as their first argument. */
export type DelegateKind = 'instance' | 'static' | 'closedStatic' | 'openInstance' | 'openVirtual' | 'native';

/** One call that invoking a delegate makes. */
export interface DelegateCall {
  readonly delegate: Address;
  readonly kind: DelegateKind;
  /** The bound object; 0 if there is none. */
  readonly target: Address;
  readonly entryPoint: Address;
  /** 0 for native code, and where the dump lacks the stub at the entry point. */
  readonly methodDesc: Address;
}

export function isDelegate({ type }: ManagedObject): boolean {
  return Delegate.describes(type);
}

/** The calls that the delegate makes, in their order. */
export function delegateCalls(delegate: ManagedObject): DelegateCall[] {
  const { list, count } = Delegate.view(delegate);
  if (!list?.type.isArray) return [callOf(delegate)];
  // Delegate.Combine flattens its lists, so every element is a single call.
  const damaged = (): DataError => new DataError(`the invocation list of ${prefixedHex(delegate.address)} is damaged`);
  if (count > Math.min(list.length, MOST_CALLS)) throw damaged();
  const array = new ManagedArray(list);
  return Array.from({ length: count }, (_, index) => {
    const element = referencedObject(delegate.clr, delegate.clr.memory.pointer(array.addressOf(index)));
    if (!element || !isDelegate(element)) throw damaged();
    return callOf(element);
  });
}

/** From .NET 11 on, other delegates may keep their method there too. */
function isDispatched(clr: ManagedProcess, entryPoint: Address): boolean {
  const { hops, end } = clr.access.stubs.trace(entryPoint);
  return hops.length > 0 ? !DIRECT_STUBS.includes(hops[0].kind) : end !== 'code';
}

function closedCall({ clr, address }: ManagedObject, target: Address, entryPoint: Address): DelegateCall {
  const methodDesc = methodAt(clr, entryPoint);
  const kind = isStatic(clr, methodDesc) ? 'closedStatic' : 'instance';
  return { delegate: address, kind, target, entryPoint, methodDesc };
}

function callOf(delegate: ManagedObject): DelegateCall {
  const { clr, address } = delegate;
  const { target, entryPoint, openEntryPoint: openEntry, thunkData } = Delegate.view(delegate);
  // Under Native AOT, a delegate that needs a thunk is its own target, and keeps a bound argument beside its method.
  const bound = thunkData ? Delegate.view(delegate).list?.address : undefined;
  if (bound) return closedCall(delegate, bound, openEntry);
  if (openEntry === 0) return closedCall(delegate, target, entryPoint);
  const open = { delegate: address, target: 0, entryPoint: openEntry };
  const extra = clr.memory.signedWord(Delegate.addressOf(delegate, 'count'));
  if (extra === NATIVE_MARKER) return { ...open, kind: 'native', methodDesc: 0 };
  // The entry point is a dispatch stub, so the runtime keeps the method where the count would be.
  const method = clr.memory.pointer(Delegate.addressOf(delegate, 'count'));
  if (extra !== 0n && clr.access.code.method(method) && isDispatched(clr, openEntry)) {
    return { ...open, kind: 'openVirtual', methodDesc: method };
  }
  const methodDesc = methodAt(clr, openEntry);
  return { ...open, kind: isStatic(clr, methodDesc) === false ? 'openInstance' : 'static', methodDesc };
}

/** The first stub names the exact instantiation, where the code may be shared among many. */
function methodAt(clr: ManagedProcess, entryPoint: Address): Address {
  const trace = clr.access.stubs.trace(entryPoint);
  return trace.hops.find(({ methodDesc }) => methodDesc)?.methodDesc ?? trace.methodDesc;
}

function isStatic(clr: ManagedProcess, methodDesc: Address): boolean | undefined {
  const method = methodDesc === 0 ? undefined : clr.access.code.method(methodDesc);
  if (!method || rowOf(method.token) === 0) return method?.isDynamic;
  const module = clr.types.module(method.module);
  const flags = module && clr.images.metadata(module)?.method(method.token).flags;
  return flags === undefined ? undefined : (flags & STATIC_METHOD) !== 0;
}
