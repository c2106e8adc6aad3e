import { ifReadable } from '../../common/errors.js';
import { type Address, prefixedHex } from '../../common/hex.js';
import { ElementType } from '../../images/metadata/element-type.js';
import { Instance, type ManagedObject, objectAt } from '../managed-object.js';
import type { ManagedProcess } from '../managed-process.js';
import type { ManagedField } from '../types/managed-field.js';
import { CORE_STRUCTS } from './core-structs.js';
import { enumName, enumOf } from './enums.js';
import { isNativeWord, type Primitive, readPrimitive } from './primitives.js';
import { fieldSlot, type Slot } from './slot.js';

export const LONGEST_PREVIEW = 200;
const DEEPEST_PREVIEW = 3;
const MOST_FIELDS_IN_PREVIEW = 8;

export { fieldSlot, type Slot };

/** What a slot holds. The address of a reference is its target's, and 0 for null; that of a struct is its own. */
export type Value =
  | { readonly kind: 'primitive'; readonly value: Primitive }
  | { readonly kind: 'word'; readonly value: bigint }
  | { readonly kind: 'reference' | 'struct'; readonly address: Address };

export function readValue({ memory }: ManagedProcess, { address, elementType }: Slot): Value {
  if (elementType === ElementType.ValueType) return { kind: 'struct', address };
  if (isNativeWord(elementType)) return { kind: 'word', value: memory.u64(address) };
  const value = readPrimitive(memory, address, elementType);
  return value === undefined ? { kind: 'reference', address: memory.pointer(address) } : { kind: 'primitive', value };
}

/** What a person would read in the slot: quoted text, an enum's name, a date. Undefined where the raw value says it all. */
export function readableValue(clr: ManagedProcess, slot: Slot, depth = 0): string | undefined {
  return ifReadable(() => {
    const value = readValue(clr, slot);
    switch (value.kind) {
      case 'primitive':
        return readablePrimitive(slot, value.value);
      case 'struct':
        return slot.type && readableStruct(new Instance(clr, slot.type, slot.address), depth);
      case 'reference': {
        const target = objectAt(clr, value.address);
        return target && readableObject(target, depth);
      }
      default:
        return undefined;
    }
  });
}

/** A string's text, or the value in a box. */
export function readableObject(object: ManagedObject, depth = 0): string | undefined {
  if (object.type.isString) {
    const preview = `"${object.text(LONGEST_PREVIEW)}"`;
    return object.length > LONGEST_PREVIEW ? `${preview}... (${object.length} characters)` : preview;
  }
  return object.type.isValueType ? readableStruct(object, depth) : undefined;
}

export function readableStruct(value: Instance, depth = 0): string | undefined {
  const { clr, type } = value;
  const format = CORE_STRUCTS[type.runtimeName];
  if (format && type.isCoreType(type.runtimeName)) return format(value);
  if (depth >= DEEPEST_PREVIEW) return undefined;
  const valueOf = (field: ManagedField): string =>
    plainValue(clr, fieldSlot(field, value.data + field.record.offset), depth + 1);
  if (type.isCoreType('System.Nullable`1')) {
    return clr.memory.u8(value.addressOf('hasValue')) === 0 ? 'null' : valueOf(value.field('value'));
  }
  const fields = type.ownFields.filter((field) => field.isInstance);
  // An enum, or a primitive such as System.Int32, is a struct around one field of its own kind.
  if (fields.length === 1 && (type.isEnum || fields[0].type === type)) {
    return plainValue(clr, { address: value.data, elementType: fields[0].record.elementType, type }, depth);
  }
  const shown = fields.slice(0, MOST_FIELDS_IN_PREVIEW).map((field) => `${field.sourceName} = ${valueOf(field)}`);
  return `{ ${[...shown, ...(fields.length > shown.length ? ['...'] : [])].join(', ')} }`;
}

/** The readable value, or else the raw one. */
function plainValue(clr: ManagedProcess, slot: Slot, depth: number): string {
  const readable = readableValue(clr, slot, depth);
  if (readable !== undefined) return readable;
  const value = readValue(clr, slot);
  if (value.kind === 'primitive') return String(value.value);
  if (value.kind === 'word') return prefixedHex(value.value);
  if (value.kind === 'struct') return '{ ... }';
  return value.address === 0 ? 'null' : prefixedHex(value.address);
}

function readablePrimitive({ elementType, type }: Slot, value: Primitive): string | undefined {
  if (type?.isEnum) return enumName(enumOf(type), BigInt(value));
  if (elementType === ElementType.Char) return `'${String.fromCharCode(Number(value))}'`;
  if (Object.is(value, -0)) return '-0';
  const isFloat = elementType === ElementType.R4 || elementType === ElementType.R8;
  return isFloat || elementType === ElementType.Boolean ? String(value) : undefined;
}
