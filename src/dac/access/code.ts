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
  readonly kind: 'jit' | 'readyToRun' | 'aot';
}

export type CodeTier =
  | 'readyToRun'
  | 'tier0'
  | 'tier0Instrumented'
  | 'tier1'
  | 'tier1Instrumented'
  | 'tier1Osr'
  /** These two are compiled once, outside the tiers. */
  | 'optimized'
  | 'minOpts'
  | 'unknown';

export interface CodeVersion {
  /** 0 until it is compiled. */
  readonly code: Address;
  readonly tier: CodeTier;
  /** The runtime's NativeCodeVersionNode; 0 for a method's first version. */
  readonly node: Address;
}

/** An exception clause, in offsets from the start of the code. What its kind does not have is 0. */
export interface NativeClause {
  readonly kind: 'catch' | 'filter' | 'finally' | 'fault';
  readonly tryStart: number;
  readonly tryEnd: number;
  readonly handlerStart: number;
  readonly handlerEnd: number;
  readonly filterStart: number;
  /** The caught type is given by a token of the method's module, or in a dynamic method by its method table. */
  readonly catchToken: number;
  readonly catchType: Address;
  /** A copy that protects a funclet which was moved out of the try block. */
  readonly isDuplicate: boolean;
}

export interface MethodSlot {
  readonly slot: number;
  /** Code or a stub; 0 until something has asked for it. */
  readonly entryPoint: Address;
  readonly methodDesc: Address;
}

/** An instruction's offset in the image's IL, and in the IL that a profiler made of that. */
export interface IlOffsetPair {
  readonly original: number;
  readonly replaced: number;
}

/** Which IL a method runs. */
export type IlVersion =
  /** The IL is the one in the module's image. */
  | { readonly kind: 'original' }
  /** The IL comes from hot reload, a profiler or Reflection.Emit. Only a profiler gives `offsets`, which are sorted. */
  | {
      readonly kind: 'replaced';
      readonly isEdit: boolean;
      readonly address: Address;
      readonly offsets: readonly IlOffsetPair[];
    }
  /** The IL is from before the latest edit, but the dump does not tell which version it is. */
  | { readonly kind: 'superseded' }
  /** Taken to be the original, though the module has been changed and the dump lacks the tables that would tell. */
  | { readonly kind: 'unverified' };

export const ORIGINAL_IL: IlVersion = { kind: 'original' };

export interface CodeAccess {
  /** Undefined if the address is not a MethodDesc. */
  method(methodDesc: Address): MethodRecord | undefined;
  /** The method's name with its type and parameters, as `clrstack` prints it. Undefined without metadata. */
  methodName(methodDesc: Address): string | undefined;
  /** 0 until the type of this MethodDef is loaded. For generic code, the open definition. */
  methodOfToken(module: Address, token: number): Address;
  /** Every body of the method, the oldest first. */
  versions(methodDesc: Address): readonly CodeVersion[];
  /** A type's virtual slots, the inherited ones included, and then its other methods. */
  slots(methodTable: Address): readonly MethodSlot[];
  /** The exception clauses of the code that holds the address, the innermost first. */
  clausesAt(address: Address): readonly NativeClause[];
  /** The GC info of the managed code that holds the address, and the number of its format. */
  gcInfoAt(address: Address): { readonly address: Address; readonly version: number };
  /** The managed code that holds the address; undefined for stubs and native code. */
  codeAt(address: Address): CodeRecord | undefined;
  /**
   * The IL instruction that the code at exactly this address came from; undefined where the compiler did not say.
   * Where a profiler has rewritten the IL and left a map, the offset is one in the image's IL.
   */
  ilOffset(address: Address): number | undefined;
  /** The line of the code at exactly this address, from an engine whose symbols need no IL offset for that. */
  sourceLine?(address: Address): { readonly file: string; readonly line: number } | undefined;
  /** The IL that a call would now run. The method need not be loaded. */
  ilVersion(module: Address, token: number): IlVersion;
  /** The IL that the code at this address was compiled from. */
  ilVersionAt(address: Address): IlVersion;
}
