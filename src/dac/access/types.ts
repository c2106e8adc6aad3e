import type { Address } from '../../common/hex.js';

export interface TypeRecord {
  readonly methodTable: Address;
  /** The module that defines the type; for an array, that of its element. */
  readonly module: Address;
  readonly token: number;
  readonly parent: Address;
  /** The instantiation that holds the shared code and fields; the type itself if there is none. */
  readonly canonical: Address;
  /** An object takes baseSize + length * componentSize bytes. A string's terminator is in baseSize (22). */
  readonly baseSize: number;
  readonly componentSize: number;
  readonly containsPointers: boolean;
  readonly isCollectible: boolean;
  /** TypeAttributes, from metadata. */
  readonly attributes: number;
  readonly interfaceCount: number;
  readonly methodCount: number;
}

export interface FieldRecord {
  /** The FieldDesc. */
  readonly address: Address;
  readonly module: Address;
  readonly token: number;
  /** CorElementType as stored: a primitive (also for enums), Class for every reference, or ValueType. */
  readonly elementType: number;
  /** The field's type as far as it is loaded, with System.__Canon for shared arguments; 0 if it is not. */
  readonly typeMethodTable: Address;
  /** The offset counts from the end of the method table pointer, or from the static base. */
  readonly offset: number;
  readonly storage: 'instance' | 'static' | 'threadStatic';
  /** For a runtime that boxes no static: the base that the value lies at, even if it is a struct. */
  readonly unboxedIn?: keyof StaticBases;
}

export interface ArrayRecord {
  readonly rank: number;
  /** CorElementType; ValueType for an enum. */
  readonly elementType: number;
  readonly elementMethodTable: Address;
}

/** References and boxed structs lie at `gc`, primitives at `nonGc`. Either is 0 until it is allocated. */
export interface StaticBases {
  readonly gc: Address;
  readonly nonGc: Address;
}

export interface WellKnownTypes {
  readonly object: Address;
  readonly string: Address;
  readonly exception: Address;
  readonly objectArray: Address;
  /** Marks the gaps between objects. */
  readonly free: Address;
}

export interface TypeAccess {
  wellKnown(): WellKnownTypes;
  /** Undefined if the address is not a method table. */
  type(methodTable: Address): TypeRecord | undefined;
  /** The method table that a module has loaded for a TypeDef token; 0 if it has not. */
  definedType(module: Address, token: number): Address;
  /**
   * The name as the runtime spells it: ``List`1[[System.String, System.Private.CoreLib]]``. Undefined without metadata.
   */
  name(methodTable: Address): string | undefined;
  /** The fields that this type itself declares, in the runtime's order. */
  fields(methodTable: Address): readonly FieldRecord[];
  /**
   * The arguments of an instantiation, or the element type of an array. Other types have none. Undefined if the engine
   * cannot tell.
   */
  typeArguments(methodTable: Address): readonly Address[] | undefined;
  /** The bytes that a struct takes in an array, as `sizeof` gives them. Undefined if the engine cannot tell. */
  structSize(methodTable: Address): number | undefined;
  /** Asked once per array type. The DAC can answer only from an instance. */
  array(methodTable: Address, instance: Address): ArrayRecord;
  staticBases(methodTable: Address): StaticBases;
  threadStaticBases(methodTable: Address, thread: Address): StaticBases;
  /** Whether the static constructor has run. */
  isInitialized(methodTable: Address): boolean;
  /** 0 for the default context before managed code has asked for it. */
  loadContext(methodTable: Address): Address;
}
