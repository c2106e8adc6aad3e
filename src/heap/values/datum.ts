import { DataError, ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { perOwner } from '../../common/memo.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { Instance, type ManagedObject, referencedObject } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import type { ManagedField } from '../types/managed-field.js';
import type { ManagedType } from '../types/managed-type.js';
import { CORE_STRUCTS, type Exact } from './core-structs.js';
import { type EnumDefinition, enumName, enumOf } from './enums.js';
import type { Primitive } from './primitives.js';
import { fieldSlot, readValue, type Slot } from './value.js';

interface Origin {
  /** Of null, the declared type. */
  readonly type?: ManagedType;
  /** Where there is no loaded type to name. */
  readonly typeName?: string;
  /** The object in which a value is boxed. */
  readonly box?: Address;
  /** It is the content of a Nullable. */
  readonly isNullable?: boolean;
}

/** A value as a program sees it: a box is its content, and a Nullable is its value or null. */
export type Datum = Origin &
  (
    | { readonly kind: 'null' }
    | { readonly kind: 'boolean'; readonly value: boolean }
    | { readonly kind: 'char' | 'float'; readonly value: number }
    | { readonly kind: 'integer' | 'word'; readonly value: number | bigint }
    | { readonly kind: 'enum'; readonly value: bigint; readonly definition: EnumDefinition }
    /** A number as it was typed, the address that the same characters could be, and its value if that is a safe integer. */
    | ({ readonly kind: 'exact'; readonly address?: Address; readonly small?: number } & Exact)
    /** Text that is no object: a literal or a constant. */
    | { readonly kind: 'text'; readonly value: string }
    /** `declared` is the type of the variable, field or element that holds the reference. */
    | { readonly kind: 'object'; readonly instance: ManagedObject; readonly declared?: ManagedType }
    | { readonly kind: 'struct'; readonly instance: Instance }
    | { readonly kind: 'unavailable'; readonly reason: string }
  );

export type DatumOf<Kind> = Datum & { readonly kind: Kind };

export function unavailable(reason: string, typeName?: string): Datum {
  return { kind: 'unavailable', reason, typeName };
}

/** What the dump lacks is unavailable, and makes the result partial. */
export function orUnavailable(clr: ManagedProcess, read: () => Datum): Datum {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    clr.reporter.partial('some values are not in the dump.');
    return unavailable(error.message);
  }
}

export function loadOrUnavailable(clr: ManagedProcess, slot: Slot): Datum {
  return orUnavailable(clr, () => loadSlot(clr, slot));
}

/** The slot is read through `reader`, which differs from `clr` for a register. */
export function loadSlot(clr: ManagedProcess, slot: Slot, reader = clr): Datum {
  const { type } = slot;
  const value = readValue(reader, slot);
  switch (value.kind) {
    case 'primitive':
      return primitiveDatum(value.value, slot.elementType, type);
    case 'word':
      return {
        kind: 'word',
        value: slot.elementType === ElementType.I ? BigInt.asIntN(64, value.value) : value.value,
        type,
      };
    case 'struct':
      if (!type) throw new DataError("a struct's type was not found");
      return loadStruct(new Instance(reader, type, value.address));
    case 'reference': {
      const object = referencedObject(clr, value.address);
      return object ? loadObject(object, type) : { kind: 'null', type };
    }
  }
}

export function loadField({ clr, data }: Instance, field: ManagedField): Datum {
  return loadSlot(clr, fieldSlot(field, data + field.record.offset));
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

function loadStruct(instance: Instance): Datum {
  const { clr, type, data } = instance;
  const { wrapped, nullable } = traitsOf(type);
  if (wrapped) return loadSlot(clr, { address: data, elementType: wrapped.record.elementType, type });
  if (!nullable?.value) return { kind: 'struct', instance, type };
  if (clr.memory.u8(data + nullable.flagOffset) === 0)
    return { kind: 'null', type: nullable.value.type, isNullable: true };
  return { ...loadField(instance, nullable.value), isNullable: true };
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
    nullable: type.isCoreType('System.Nullable`1')
      ? { flagOffset: type.field('hasValue')?.record.offset ?? 0, value: type.field('value') }
      : undefined,
    format: isValueType && type.isCoreType(type.runtimeName) ? CORE_STRUCTS[type.runtimeName] : undefined,
  };
});

export function instanceIn(datum: Datum): Instance | undefined {
  return 'instance' in datum ? datum.instance : undefined;
}

/** Of an object, also of a box. */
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

/** How a decimal, a date, a time or a Guid is written; undefined for any other value. */
export function coreStructText(datum: Datum): string | undefined {
  return datum.kind === 'struct' ? traitsOf(datum.instance.type).format?.(datum.instance) : undefined;
}

/** Its name, or its number if it has none. */
export function enumText({ definition, value }: DatumOf<'enum'>): string {
  return enumName(definition, value) ?? String(value);
}
