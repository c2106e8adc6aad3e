import { DataError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { Instance, type ManagedObject, referencedObject } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import { field } from '../shapes/field.js';
import { defineShape } from '../shapes/shape.js';
import type { ManagedField } from '../types/managed-field.js';
import type { ManagedType } from '../types/managed-type.js';
import { CORE_STRUCTS, type Exact } from './core-structs.js';
import { type EnumDefinition, enumName, enumOf } from './enums.js';
import { decodePrimitive, isNativeWord, type Primitive, primitiveSize, readPrimitive } from '../primitives.js';
import { fieldSlot, type Slot } from '../slot.js';
import { wideNumberReader } from './wide-numbers.js';

export const Nullable = defineShape({
  type: 'System.Nullable`1',
  fields: { hasValue: field.bool('hasValue'), value: field.slot('value') },
});

/** The names that a declaration gives to the elements of the tuples in its type. */
export interface TupleNames {
  /** The generic type that was declared, such as ``System.ValueTuple`2``. */
  readonly definition: string;
  /** Empty unless that type is a tuple. */
  readonly elements: readonly (string | undefined)[];
  /** The names within each type argument, or within the element type of an array. */
  readonly arguments: readonly (TupleNames | undefined)[];
}

interface Origin {
  /** For null, this is the declared type. */
  readonly type?: ManagedType;
  /** The type's name, if there is no loaded type. */
  readonly typeName?: string;
  /** The object in which a value is boxed. */
  readonly box?: Address;
  /** The value is the content of a Nullable. */
  readonly isNullable?: boolean;
  readonly tupleNames?: TupleNames;
  /** Where the value was read from. It is noted only inside `withHomes`. */
  readonly home?: Slot;
}

/** A value as a program sees it: a box is its content, and a Nullable is its value or null. */
export type Datum = Origin &
  (
    | { readonly kind: 'null' }
    | { readonly kind: 'boolean'; readonly value: boolean }
    | { readonly kind: 'char' | 'float'; readonly value: number }
    /** `isNarrow` marks a native integer or a pointer of a 32-bit process. */
    | { readonly kind: 'integer' | 'word'; readonly value: number | bigint; readonly isNarrow?: boolean }
    | { readonly kind: 'enum'; readonly value: bigint; readonly definition: EnumDefinition }
    /** A number as it was typed, or a computed decimal. `address` is what its characters could be, and `small` its value if that is a safe integer. */
    | ({
        readonly kind: 'exact';
        readonly address?: Address;
        readonly small?: number;
        readonly suffix?: string;
      } & Exact)
    /** Text that is no object: a literal, a constant or a result. With `ticks`, it spells a computed date or duration. */
    | { readonly kind: 'text'; readonly value: string; readonly ticks?: bigint }
    /** `declared` is the type of the variable, field or element that holds the reference. */
    | { readonly kind: 'object'; readonly instance: ManagedObject; readonly declared?: ManagedType }
    | { readonly kind: 'struct'; readonly instance: Instance }
    | { readonly kind: 'unavailable'; readonly reason: string }
  );

export type DatumOf<Kind> = Datum & { readonly kind: Kind };

export function unavailable(reason: string, typeName?: string): Datum {
  return { kind: 'unavailable', reason, typeName };
}

/** If the dump lacks what `read` needs, the datum is unavailable and the result is partial. */
export function orUnavailable(clr: ManagedProcess, read: () => Datum): Datum {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    clr.reporter.partial('some values are not in the dump.');
    return unavailable(error.message);
  }
}

export function loadOrUnavailable(clr: ManagedProcess, slot: Slot, reader = clr): Datum {
  return orUnavailable(clr, () => loadSlot(clr, slot, reader));
}

let notesHomes = false;

/** Has the values that `read` loads tell where they lie. That costs a copy of each, which a query must be spared. */
export function withHomes<T>(read: () => T): T {
  notesHomes = true;
  try {
    return read();
  } finally {
    notesHomes = false;
  }
}

/** The slot is read through `reader`, which differs from `clr` for a register. */
export function loadSlot(clr: ManagedProcess, slot: Slot, reader = clr): Datum {
  const datum = readSlot(clr, slot, reader);
  return notesHomes ? { ...datum, home: slot } : datum;
}

function readSlot(clr: ManagedProcess, slot: Slot, reader: ManagedProcess): Datum {
  const { address, elementType, type } = slot;
  const { memory } = reader;
  if (elementType === ElementType.ValueType) {
    if (!type) throw new DataError("a struct's type was not found");
    return loadStruct(new Instance(reader, type, address));
  }
  if (isNativeWord(elementType)) {
    const value = elementType === ElementType.I ? memory.signedWord(address) : memory.word(address);
    return { kind: 'word', value, type, isNarrow: memory.pointerSize === 4 };
  }
  const primitive = readPrimitive(memory, address, elementType);
  if (primitive !== undefined) return primitiveDatum(primitive, elementType, type);
  const object = referencedObject(clr, memory.pointer(address));
  return object ? loadObject(object, type) : { kind: 'null', type };
}

export function loadField({ clr, data }: Instance, managed: ManagedField): Datum {
  const slot = fieldSlot(managed, managed.addressIn(data));
  return managed.isAdded && slot.address === 0 ? defaultOf(slot) : loadSlot(clr, slot);
}

/** The value of a field that has no storage yet. */
function defaultOf({ elementType, type }: Slot): Datum {
  if (elementType === ElementType.Class) return { kind: 'null', type };
  if (isNativeWord(elementType)) return { kind: 'word', value: 0n, type };
  const zero = decodePrimitive(Buffer.alloc(primitiveSize(elementType) ?? 0), elementType);
  if (zero !== undefined) return primitiveDatum(zero, elementType, type);
  return unavailable('hot reload added the field, and it still has its default value', type?.name);
}

export function loadObject(object: ManagedObject, declared?: ManagedType): Datum {
  const { type, address } = object;
  return traitsOf(type).isValueType
    ? { ...loadStruct(object), box: address }
    : { kind: 'object', instance: object, type, declared };
}

export function primitiveDatum(value: Primitive, elementType: number, type?: ManagedType): Datum {
  if (type && isEnum(type)) return { kind: 'enum', value: BigInt(value), definition: enumOf(type), type };
  if (typeof value === 'boolean') return { kind: 'boolean', value, type };
  if (elementType === ElementType.Char) return { kind: 'char', value: Number(value), type };
  const isFloat = elementType === ElementType.R4 || elementType === ElementType.R8;
  return isFloat ? { kind: 'float', value: Number(value), type } : { kind: 'integer', value, type };
}

export function loadStruct(instance: Instance): Datum {
  const { clr, type, data } = instance;
  const { wrapped, isNullable } = traitsOf(type);
  if (wrapped) return loadSlot(clr, { address: data, elementType: wrapped.record.elementType, type });
  if (!isNullable) return { kind: 'struct', instance, type };
  const { hasValue, value } = Nullable.view(instance);
  return hasValue ? { ...loadSlot(clr, value), isNullable } : { kind: 'null', type: value.type, isNullable };
}

/** A mini dump may lack a type's parent, and still hold the number. */
const isEnum = perOwner((type: ManagedType) => ifReadable(() => type.isEnum) ?? false);

/** Kept, because a query asks for them with every object. */
const traitsOf = perOwner((type: ManagedType) => {
  const { isValueType } = type;
  const fields = isValueType ? type.ownFields.filter(({ isInstance }) => isInstance) : [];
  const only = fields.length === 1 && fields[0].record.elementType !== ElementType.ValueType ? fields[0] : undefined;
  return {
    isValueType,
    /** An enum, or a primitive such as System.Int32, is a struct around one field of its own kind. */
    wrapped: isEnum(type) || only?.type === type ? only : undefined,
    isNullable: isValueType && Nullable.describes(type),
    readNumber: isValueType ? wideNumberReader(type) : undefined,
    format: isValueType && type.isCoreType(type.runtimeName) ? CORE_STRUCTS[type.runtimeName] : undefined,
  };
});

/** A native integer or a pointer as it is shown in hex, where a negative one has all its high bits set. */
export function wordBits({ value, isNarrow }: { value: number | bigint; isNarrow?: boolean }): bigint {
  return BigInt.asUintN(isNarrow ? 32 : 64, BigInt(value));
}

export function instanceIn(datum: Datum): Instance | undefined {
  return 'instance' in datum ? datum.instance : undefined;
}

/** The address of an object or a box. */
export function addressOf(datum: Datum): Address | undefined {
  return datum.kind === 'object' ? datum.instance.address : datum.box;
}

export function typeNameOf({ type, typeName }: Datum): string | undefined {
  return typeName ?? (type?.name === 'System.__Canon' ? undefined : type?.name);
}

/** The first `limit` characters of a string, a literal or a char. */
export function textIn(datum: Datum, limit = Infinity): string | undefined {
  if (datum.kind === 'text') return datum.value.slice(0, limit);
  if (datum.kind === 'char') return String.fromCharCode(datum.value);
  return datum.kind === 'object' && datum.instance.type.isString ? datum.instance.text(limit) : undefined;
}

/** The value of an Int128, a UInt128, a Half or a BigInteger; undefined for any other. */
export function wideNumberIn(datum: Datum): number | bigint | undefined {
  return datum.kind === 'struct' ? traitsOf(datum.instance.type).readNumber?.(datum.instance) : undefined;
}

/** How a struct that is a number, a date, a time or a Guid is written; undefined for any other value. */
export function coreStructText(datum: Datum): string | undefined {
  const number = wideNumberIn(datum);
  if (number !== undefined) return numberText(number);
  return datum.kind === 'struct' ? traitsOf(datum.instance.type).format?.(datum.instance) : undefined;
}

export function numberText(value: number | bigint): string {
  return Object.is(value, -0) ? '-0' : String(value);
}

/** The name of an enum's value, or its number if it has no name. */
export function enumText({ definition, value }: DatumOf<'enum'>): string {
  return enumName(definition, value) ?? String(value);
}
