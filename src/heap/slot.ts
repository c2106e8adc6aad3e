import { DataError } from '../common/errors.js';
import type { Address } from '../common/hex.js';
import { perOwner } from '../common/memo.js';
import { ElementType } from '../images/metadata/element-type.js';
import type { ManagedField } from './types/managed-field.js';
import type { ManagedType } from './types/managed-type.js';
import { isNativeWord, primitiveSize } from './primitives.js';

/** A place that holds a value: a field, an element, a variable. */
export interface Slot {
  readonly address: Address;
  /** CorElementType, as the value is stored. */
  readonly elementType: number;
  readonly type?: ManagedType;
  /** Set if the slot is a field, whose signature tells the type more exactly. */
  readonly field?: ManagedField;
}

export function fieldSlot(field: ManagedField, address: Address): Slot {
  return { address, elementType: field.record.elementType, type: field.type, field };
}

export function holdsReference({ elementType }: Pick<Slot, 'elementType'>): boolean {
  return elementType !== ElementType.ValueType && !isNativeWord(elementType) && !primitiveSize(elementType);
}

/** The distance between such slots where they lie in a row. */
export function slotSize({ elementType, type }: Omit<Slot, 'address'>, pointerSize: number): number {
  if (elementType !== ElementType.ValueType) return primitiveSize(elementType) ?? pointerSize;
  if (!type) throw new DataError("a struct's type was not found");
  return structSizeOf(type);
}

const structSizeOf = perOwner((type: ManagedType): number => {
  const { baseSize, containsPointers } = type.record;
  // A box is padded to whole words, which a struct with references fills anyway.
  const size = containsPointers
    ? baseSize - type.catalog.objectLayout.overhead
    : type.catalog.access.types.structSize(type.methodTable);
  if (size === undefined) throw new DataError(`this engine cannot tell the size of a ${type.name}`);
  if (size <= 0) throw new DataError(`the size of ${type.name} is damaged`);
  return size;
});
