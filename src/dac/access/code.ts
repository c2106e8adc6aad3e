import type { Address } from '../../common/hex.js';

export interface MethodRecord {
  readonly methodDesc: Address;
  readonly methodTable: Address;
  readonly module: Address;
  /** Row 0 for a method that has no metadata: a dynamic method, an IL stub, an array accessor. */
  readonly token: number;
  readonly slot: number;
  /** A DynamicMethod or an IL stub. */
  readonly isDynamic: boolean;
  /** The code that a call would now run; 0 while there is none. */
  readonly nativeCode: Address;
}

/** One compiled body of a method, its funclets included. */
export interface CodeRecord {
  readonly methodDesc: Address;
  readonly start: Address;
  readonly size: number;
  readonly kind: 'jit' | 'readyToRun';
}

export interface CodeAccess {
  /** Undefined if the address is not a MethodDesc. */
  method(methodDesc: Address): MethodRecord | undefined;
  /** With its type and parameters, as `clrstack` prints it. Undefined without metadata. */
  methodName(methodDesc: Address): string | undefined;
  /** The managed code that holds the address; undefined for stubs and native code. */
  codeAt(address: Address): CodeRecord | undefined;
  /** The IL instruction that the code at exactly this address came from; undefined where the compiler did not say. */
  ilOffset(address: Address): number | undefined;
}
