/** An address, its `0x…` text as in the JSON of commands, or anything that has an address. */
export type AddressLike = number | bigint | string | { readonly address: number | undefined };

/** An object, a struct or a plain value. A box stands for its content, and a Nullable for its value or null. */
export interface Value {
  /** Undefined for a literal, and for a null whose type is not known. */
  readonly type: string | undefined;
  /** Of an object or a box. */
  readonly address: number | undefined;
  /** False for what the dump does not hold, such as a variable that was optimized away. `toString` says why. */
  readonly isAvailable: boolean;
  /**
   * A 64-bit integer or a pointer is a bigint. A string, a StringBuilder, a char, an enum's name, a decimal, a date, a
   * time and a Guid are strings. Undefined for other objects and structs, and for what is not available.
   */
  readonly value: string | number | bigint | boolean | null | undefined;
  /** An expression in which this value is `this`, and its fields go by their names: `Buyer.Name`, `this[3]`. */
  evaluate(expression: string): Value;
  /** What `print` lists, by source name. */
  fields(): Map<string, Value>;
  /** The elements of an array or a collection; of a dictionary, its values. Throws a SosError for anything else. */
  items(): Iterable<Value>;
  /** The keys and values of a dictionary. Throws a SosError for anything else. */
  entries(): Iterable<[key: Value, value: Value]>;
  /** The loaded type that `type` names; undefined where that is not known. */
  getType(): Type | undefined;
  /** One line, as `print` shows it. */
  toString(): string;
}

/** A type that the runtime has loaded. There is one of these for each, so they can be compared and used as keys. */
export interface Type {
  /** As `dumpheap` prints it: `System.Collections.Generic.List<System.String>`. */
  readonly name: string;
  readonly methodTable: number;
  readonly isValueType: boolean;
  readonly isEnum: boolean;
  readonly isArray: boolean;
  /** The size of an object or a box, without the elements of an array or the characters of a string. */
  readonly baseSize: number;
  base(): Type | undefined;
  module(): ManagedModule | undefined;
  /** The instance fields, those of base classes first. */
  fields(): Field[];
  /** The static fields and constants, with inherited ones. Thread statics are read on `thread`, as in `evaluate`. */
  statics(thread?: { readonly osId: number }): Map<string, Value>;
}

export interface Field {
  /** As in the source: the field behind a property has the property's name. */
  readonly name: string;
  /** The name of the field's type; undefined if the dump does not tell. */
  readonly type: string | undefined;
  /** From the first field. Undefined for a field that hot reload added. */
  readonly offset: number | undefined;
  readonly declaringType: Type;
}

export interface ManagedModule {
  /** The assembly's simple name. */
  readonly name: string;
  readonly path: string;
  readonly version: string | undefined;
  /** The runtime's Module, which `dumpmodule` takes. */
  readonly address: number;
  /** Where the image lies; 0 for a dynamic module. */
  readonly base: number;
  readonly size: number;
  readonly isDynamic: boolean;
  /** The name of its AssemblyLoadContext; undefined for the default one. */
  readonly loadContext: string | undefined;
  /** Those of its own types that are loaded. A generic type is listed as its definition. */
  types(): Type[];
}
