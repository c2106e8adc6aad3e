import type { Address } from '../../common/hex.js';
import type { Registers } from '../../minidump/dump.js';

export type AddressType = 'managedMethod' | 'runtimeStub' | 'unrecognized';

export type StubKind =
  | 'fixupPrecode'
  | 'stubPrecode'
  | 'pinvokeImport'
  | 'reversePInvoke'
  | 'returnBuffer'
  | 'interpreter'
  | 'callCounting'
  | 'jump'
  | 'lookup'
  | 'dispatch'
  | 'resolve'
  | 'vtable'
  | 'unboxing'
  | 'instantiating'
  | 'shuffle'
  | 'importCell'
  | 'delayLoad'
  | 'dynamicHelper';

/** Why a chain of stubs goes no further. */
export type StubEnd =
  /** The call reached managed code. */
  | 'code'
  /** The call reached code that is neither managed nor a stub, such as a helper of the runtime. */
  | 'native'
  /** The method has not been compiled. */
  | 'noCode'
  /** The runtime chooses the target at the first call. */
  | 'unbound'
  | 'needsReceiver'
  /** The stub returns a value and calls nothing. */
  | 'returns'
  /** The address lies among stubs, but none that is known starts there. */
  | 'unknown'
  /** The dump lacks the stub's memory. */
  | 'missing'
  | 'cycle'
  | 'tooLong';

/** One stub that a call passes through. */
export interface StubHop {
  readonly address: Address;
  readonly kind: StubKind;
  /** The method that the stub stands for, where it tells. */
  readonly methodDesc?: Address;
  /** The receiver type that a dispatch stub expects. */
  readonly expectedType?: Address;
  /** The slot of a virtual call. Without an interface, it is a slot of the receiver's class. */
  readonly slot?: number;
  readonly interfaceType?: Address;
  /** What a ReadyToRun import is for. */
  readonly importName?: string;
  /** The native function that a P/Invoke is bound to. */
  readonly nativeTarget?: Address;
  /** A reverse P/Invoke whose delegate is gone, so that calling it ends the process. */
  readonly isCollected?: boolean;
}

export interface StubTrace {
  /** Empty if the address is no stub. */
  readonly hops: readonly StubHop[];
  readonly end: StubEnd;
  /** The code that was reached, or else the stub at which the chain stopped. */
  readonly address: Address;
  /** The method that the call is for; 0 if it is not known. */
  readonly methodDesc: Address;
}

/** A thread that stands at the first stub. */
export interface StubTask {
  readonly registers: Registers;
}

/** What is known of the call. */
export interface StubCall extends Partial<StubTask> {
  /** The first argument: the object of a virtual call, or the delegate. It wins over the registers. */
  readonly receiver?: Address;
}

export interface StubStep {
  /** Where the call goes next. If the end is `noCode`, `unbound` or `returns`, the stub itself. */
  readonly address: Address;
  /** The caller passes this buffer to the next step. */
  readonly buffer: Uint8Array;
  readonly flag: 'intermediate' | 'exit';
  /** The stub that this step went through. */
  readonly kind: StubKind;
  /** With `exit`: what was reached. */
  readonly end?: StubEnd;
  /** With `exit`: the method that the call is for, where that is known. */
  readonly methodDesc?: Address;
}

/** The first three mean what they do in IXCLRDataProcess. */
export interface StubAccess {
  getAddressType(address: Address): AddressType;
  followStub(address: Address, buffer?: Uint8Array): StubStep;
  /** Throws where there is no stub, at a cycle, and at a stub that needs the task when there is none. */
  followStub2(task: StubTask | undefined, address: Address, buffer?: Uint8Array): StubStep;
  /** The whole chain. Without a receiver, a dispatch stub is taken to meet the type that it expects. */
  trace(address: Address, call?: StubCall): StubTrace;
  /** The System.Reflection.Emit.DynamicResolver that holds a dynamic method's IL; 0 if there is none. */
  dynamicResolver(methodDesc: Address): Address;
}
